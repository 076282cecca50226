package config

import _ "embed"

// Schema is a JSON Schema of the settings file, for editors. "make schema" renews it from [Config].
//
//go:embed tollgate.schema.json
var Schema string
