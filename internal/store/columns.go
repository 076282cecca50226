package store

import (
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"strings"
	"time"
)

// column ties a column of a table, or an expression of a query, to the field that holds its value.
type column struct {
	name string
	// field is a pointer to the field, or one of the adapters in this file around such a pointer.
	// It serves both as a query's destination and as a statement's argument.
	field any
}

// columns is the one list from which a type's SELECT, scan, INSERT and UPDATE are all made.
// So a new column takes a migration, a field, and one line in its type's list.
type columns []column

// row is a pointer to a struct that can be read from a query. Its columns are in the order of the query's.
type row[T any] interface {
	*T
	columns() columns
}

// names returns the columns as SQL lists them.
func (list columns) names() string {
	names := make([]string, len(list))
	for i, column := range list {
		names[i] = column.name
	}
	return strings.Join(names, ", ")
}

// namesIn is names with a table's name before each, for a query that joins tables.
func (list columns) namesIn(table string) string {
	return table + "." + strings.ReplaceAll(list.names(), ", ", ", "+table+".")
}

func (list columns) fields() []any { return list.appendFields(make([]any, 0, len(list))) }

func (list columns) appendFields(fields []any) []any {
	for _, column := range list {
		fields = append(fields, column.field)
	}
	return fields
}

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
	*m.time = time.Time{}
	if stored.Valid {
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

// jsonList stores a list as JSON. A nil list is stored, and so read back, as an empty one.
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

// listOrNull is a jsonList for which nil and empty mean different things. It stores nil as NULL.
type listOrNull struct{ list *[]string }

func (l listOrNull) Value() (driver.Value, error) {
	if *l.list == nil {
		return nil, nil
	}
	return jsonList(l).Value()
}

func (l listOrNull) Scan(src any) error {
	*l.list = nil
	if src == nil {
		return nil
	}
	return jsonList(l).Scan(src)
}
