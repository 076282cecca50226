package config

import _ "embed"

// Example is a commented settings file that shows every setting.
//
//go:embed tollgate.example.yaml
var Example string
