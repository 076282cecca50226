package store

import (
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"strings"
	"time"
)

// millis stores a time as Unix milliseconds, and the zero time as NULL.
type millis struct{ time *time.Time }

func (m millis) Value() (driver.Value, error) {
	if m.time.IsZero() {
		return nil, nil
	}
	return m.time.UnixMilli(), nil
}

func (m millis) Scan(src any) error {
	var stored sql.NullInt64
	err := stored.Scan(src)
	if *m.time = (time.Time{}); stored.Valid {
		*m.time = time.UnixMilli(stored.Int64).UTC()
	}
	return err
}

// orNull stores the empty string as NULL, as a foreign key to nothing needs.
type orNull struct{ text *string }

func (o orNull) Value() (driver.Value, error) {
	if *o.text == "" {
		return nil, nil
	}
	return *o.text, nil
}

func (o orNull) Scan(src any) error {
	var stored sql.NullString
	err := stored.Scan(src)
	*o.text = stored.String
	return err
}

// jsonList stores a list as JSON. It is read as empty, never nil.
type jsonList struct{ list *[]string }

func (j jsonList) Value() (driver.Value, error) {
	encoded, err := json.Marshal(append([]string{}, *j.list...))
	return string(encoded), err
}

func (j jsonList) Scan(src any) error {
	var stored sql.NullString
	if err := stored.Scan(src); err != nil {
		return err
	}
	return json.Unmarshal([]byte(stored.String), j.list)
}

// asJSON stores any value as JSON.
type asJSON[T any] struct{ value *T }

func (j asJSON[T]) Value() (driver.Value, error) {
	var encoded strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(j.value)
	return strings.TrimSpace(encoded.String()), err
}

func (j asJSON[T]) Scan(src any) error {
	var stored sql.NullString
	if err := stored.Scan(src); err != nil {
		return err
	}
	return json.Unmarshal([]byte(stored.String), j.value)
}

// listOrNull is jsonList that keeps nil, as NULL, apart from empty.
type listOrNull struct{ list *[]string }

func (l listOrNull) Value() (driver.Value, error) {
	if *l.list == nil {
		return nil, nil
	}
	return jsonList(l).Value()
}

func (l listOrNull) Scan(src any) error {
	if *l.list = nil; src == nil {
		return nil
	}
	return jsonList(l).Scan(src)
}
