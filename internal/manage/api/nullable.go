package api

import (
	"encoding/json"
	"reflect"

	"github.com/danielgtaylor/huma/v2"
)

// Nullable is a field that tells null, which clears a value, from absence, which leaves it.
type Nullable[T any] struct {
	// Given is set if the field is present, even as null.
	Given bool
	// Value is nil for null.
	Value *T
}

// Given returns a field that is present: null if value is nil.
func Given[T any](value *T) Nullable[T] { return Nullable[T]{Given: true, Value: value} }

// UnmarshalJSON is called only for a field that is present.
func (n *Nullable[T]) UnmarshalJSON(data []byte) error {
	n.Given = true
	return json.Unmarshal(data, &n.Value)
}

// MarshalJSON writes the value or null.
func (n Nullable[T]) MarshalJSON() ([]byte, error) { return json.Marshal(n.Value) }

// Schema describes the field as T or null.
func (Nullable[T]) Schema(registry huma.Registry) *huma.Schema {
	schema := registry.Schema(reflect.TypeFor[T](), false, "")
	schema.Nullable = true
	return schema
}
