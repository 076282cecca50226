package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"reflect"

	"github.com/tollgate-mcp/tollgate/internal/base/textfile"
)

// DefaultFile is the settings file that is read, if it exists, when none is named.
const DefaultFile = "tollgate.yaml"

// Load returns Default, overlaid with the file at path and then with the
// TOLLGATE_ variables. An empty path means DefaultFile if it exists.
//
// The error has one line for each fault, which names the file's line or the
// variable. It never quotes a value, since any value may hold a secret.
func Load(path string, lookupEnv func(string) (string, bool)) (Config, error) {
	file, text, err := readFile(path)
	if err != nil {
		return Config{}, err
	}
	root, err := parse(file, text)
	if err != nil {
		return Config{}, err
	}
	return newDecoder(file, lookupEnv).config(root)
}

// readFile returns the name and the text of the settings file.
func readFile(path string) (file, text string, err error) {
	file = cmp.Or(path, DefaultFile)
	data, err := os.ReadFile(file)
	if path == "" && errors.Is(err, fs.ErrNotExist) {
		return file, "", nil
	}
	if err != nil {
		return "", "", fmt.Errorf("read settings: %w", err)
	}
	text, err = textfile.Decode(data)
	if err != nil {
		return "", "", fmt.Errorf("%s: %w", file, err)
	}
	return file, text, nil
}

// config decodes root over the defaults, and checks the result.
func (d *decoder) config(root *node) (Config, error) {
	cfg := Default()
	d.report.refuseACMEAsSwitch(root)
	d.decode(reflect.ValueOf(&cfg).Elem(), root, nil)
	d.decodeImplicitWorkspace(&cfg)
	// Some clients remember a 403 for minutes, which would shut out a customer who has just paid.
	if cfg.License.Holders == HoldersCustomers && !d.report.wasGiven(setting{"license", "explain_in_chat"}) {
		cfg.License.ExplainInChat = true
	}
	// A value that could not be read would fail its check too, and be reported twice.
	if d.report.err() == nil {
		d.report.checkConfig(&cfg)
	}
	// These settings depend on each other, and a command beside the server may lack the variables that give some.
	if d.report.err() == nil && !d.skipUnset {
		d.report.checkACME(&cfg)
	}
	if err := d.report.err(); err != nil {
		return Config{}, err
	}
	return cfg, nil
}

// decodeImplicitWorkspace lets the environment set up the default workspace,
// which exists even where the file does not declare it.
func (d *decoder) decodeImplicitWorkspace(cfg *Config) {
	if _, declared := cfg.Workspaces[DefaultWorkspace]; declared {
		return
	}
	var workspace Workspace
	value := reflect.ValueOf(&workspace).Elem()
	d.decode(value, nil, setting{"workspaces", DefaultWorkspace})
	if value.IsZero() {
		return
	}
	if cfg.Workspaces == nil {
		cfg.Workspaces = map[string]Workspace{}
	}
	cfg.Workspaces[DefaultWorkspace] = workspace
}
