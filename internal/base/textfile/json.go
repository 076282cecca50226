package textfile

import (
	"encoding/json"
	"errors"

	"github.com/goccy/go-yaml"
)

// JSON returns a JSON or YAML text as JSON. What is JSON already stays byte for byte.
func JSON(text string) (json.RawMessage, error) {
	if json.Valid([]byte(text)) {
		return json.RawMessage(text), nil
	}
	encoded, err := yaml.YAMLToJSON([]byte(text))
	if err != nil {
		return nil, errors.New(yaml.FormatError(err, false, false))
	}
	return encoded, nil
}
