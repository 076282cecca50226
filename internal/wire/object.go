package wire

import "slices"

// Object is the members of a JSON object, in their order. Its methods never change it in place.
type Object []Member

// Member is one key and value of an Object.
type Member struct {
	Key   string
	Value Raw
	// quotedKey is the key as it arrived, so that it leaves with the same escapes.
	quotedKey Raw
}

// Field makes a Member. One whose value is nil is left out of the encoding.
func Field(key string, value Raw) Member { return Member{Key: key, Value: value} }

// Fields encodes members as an object, leaving out those with no value.
func Fields(members ...Member) Raw { return Object(members).Raw() }

func (o Object) index(key string) int {
	for i := range o {
		if o[i].Key == key {
			return i
		}
	}
	return -1
}

// Get returns the value of key, or nil.
func (o Object) Get(key string) Raw {
	if i := o.index(key); i >= 0 {
		return o[i].Value
	}
	return nil
}

// With returns o with key set to value: in its place if it is there, else at the end.
func (o Object) With(key string, value Raw) Object {
	if i := o.index(key); i >= 0 {
		changed := slices.Clone(o)
		changed[i].Value = value
		return changed
	}
	longer := make(Object, 0, len(o)+1)
	longer = append(longer, o...)
	return append(longer, Field(key, value))
}

// WithDefault is With, unless o already has key.
func (o Object) WithDefault(key string, value Raw) Object {
	if o.index(key) >= 0 {
		return o
	}
	return o.With(key, value)
}

// Without returns o less the given keys.
func (o Object) Without(keys ...string) Object {
	unwanted := func(m Member) bool { return slices.Contains(keys, m.Key) }
	if !slices.ContainsFunc(o, unwanted) {
		return o
	}
	return slices.DeleteFunc(slices.Clone(o), unwanted)
}

// Meta returns the members of o's _meta.
func (o Object) Meta() Object { return o.Get("_meta").Object() }

// WithMeta returns o with meta as its _meta, or with none if meta is empty.
func (o Object) WithMeta(meta Object) Object {
	if len(meta) == 0 {
		return o.Without("_meta")
	}
	return o.With("_meta", meta.Raw())
}

// Raw encodes o, leaving out the members with no value.
func (o Object) Raw() Raw { return o.appendTo(make(Raw, 0, o.size())) }

// size is about the length of o's encoding.
func (o Object) size() int {
	size := len("{}")
	for i := range o {
		size += len(o[i].Key) + len(`"":,`) + len(o[i].Value)
	}
	return size
}

func (o Object) appendTo(buf []byte) []byte {
	buf = append(buf, '{')
	start := len(buf)
	for i := range o {
		m := &o[i]
		if m.Value == nil {
			continue
		}
		if len(buf) > start {
			buf = append(buf, ',')
		}
		if m.quotedKey != nil {
			buf = append(buf, m.quotedKey...)
		} else {
			buf = appendString(buf, m.Key)
		}
		buf = append(buf, ':')
		buf = append(buf, m.Value...)
	}
	return append(buf, '}')
}
