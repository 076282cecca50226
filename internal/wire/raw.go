package wire

import (
	"bytes"
	"encoding/json"
	"math"
	"strconv"
	"unicode/utf8"
)

// Raw is one valid JSON value, exactly as it was written. Nil is an absent value.
type Raw []byte

// Values that are written often. They are shared, and must not be changed.
var (
	Null        = Raw("null")
	True        = Raw("true")
	EmptyObject = Raw("{}")
)

// String encodes text as a JSON string.
func String(text string) Raw {
	buf := make(Raw, 0, len(text)+len(`""`))
	return appendString(buf, text)
}

// Int encodes n as a JSON number.
func Int(n int64) Raw { return strconv.AppendInt(nil, n, 10) }

// Array joins values into a JSON array.
func Array(values []Raw) Raw {
	size := len("[]")
	for _, value := range values {
		size += len(value) + len(",")
	}
	array := make(Raw, 0, size)
	array = append(array, '[')
	for i, value := range values {
		if i > 0 {
			array = append(array, ',')
		}
		array = append(array, value...)
	}
	return append(array, ']')
}

// Strings encodes texts as a JSON array.
func Strings[T ~string](texts []T) Raw {
	values := make([]Raw, len(texts))
	for i, text := range texts {
		values[i] = String(string(text))
	}
	return Array(values)
}

// appendString appends text as a JSON string. Most texts need no escapes, and are only copied.
func appendString(buf []byte, text string) []byte {
	if plainRun([]byte(text)) == len(text) && utf8.ValidString(text) {
		buf = append(buf, '"')
		buf = append(buf, text...)
		return append(buf, '"')
	}
	quoted, _ := json.Marshal(text) // Every Go string encodes.
	return append(buf, quoted...)
}

// startsWith is enough to tell a value's type, since a Raw is valid and has no white space before it.
func (r Raw) startsWith(c byte) bool { return len(r) > 0 && r[0] == c }

// IsObject reports whether r is a JSON object.
func (r Raw) IsObject() bool { return r.startsWith('{') }

// IsArray reports whether r is a JSON array.
func (r Raw) IsArray() bool { return r.startsWith('[') }

// IsString reports whether r is a JSON string.
func (r Raw) IsString() bool { return r.startsWith('"') }

// IsNumber reports whether r is a JSON number.
func (r Raw) IsNumber() bool {
	startsWithDigit := len(r) > 0 && '0' <= r[0] && r[0] <= '9'
	return startsWithDigit || r.startsWith('-')
}

// IsTrue reports whether r is the JSON value true.
func (r Raw) IsTrue() bool { return r.startsWith('t') }

// IsBool reports whether r is true or false.
func (r Raw) IsBool() bool { return r.IsTrue() || r.startsWith('f') }

// IsNull reports whether r is null or absent.
func (r Raw) IsNull() bool { return len(r) == 0 || r[0] == 'n' }

// Text decodes a JSON string. Any other value gives "".
func (r Raw) Text() string {
	if !r.IsString() {
		return ""
	}
	if bytes.IndexByte(r, '\\') < 0 {
		return string(r[1 : len(r)-1])
	}
	var text string
	_ = json.Unmarshal(r, &text) // A Raw is valid, and this one is a string.
	return text
}

// Int decodes a JSON number that has neither fraction nor exponent.
func (r Raw) Int() (n int64, ok bool) {
	n, err := strconv.ParseInt(string(r), 10, 64)
	return n, err == nil
}

// Object splits a JSON object into its members. Any other value gives nil.
func (r Raw) Object() Object {
	if !r.IsObject() {
		return nil
	}
	s := scanner{data: r, maxDepth: math.MaxInt}
	members, _ := s.members() // A Raw is valid.
	return members
}

// Array splits a JSON array into its elements. Any other value gives nil.
func (r Raw) Array() []Raw {
	if !r.IsArray() {
		return nil
	}
	s := scanner{data: r, maxDepth: math.MaxInt}
	var elements []Raw
	_ = s.sequence(']', func() error { // A Raw is valid.
		element, err := s.value()
		elements = append(elements, element)
		return err
	})
	return elements
}

// At follows keys through nested objects, and gives nil where one is missing.
func (r Raw) At(keys ...string) Raw {
	for _, key := range keys {
		r = r.Object().Get(key)
	}
	return r
}

// ParseRaw checks that data is one JSON value, and returns it without the white space around it.
func ParseRaw(data []byte, maxDepth int) (Raw, error) {
	s := scanner{data: data, maxDepth: maxDepth}
	value, err := s.value()
	if err != nil {
		return nil, err
	}
	return value, s.end()
}
