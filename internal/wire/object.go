package wire

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// Object is the members of a JSON object, in their order. Its methods never change it in place.
type Object []Member

// Member is one key and value of an Object.
type Member struct {
	Key   string
	Value Raw
	// quotedKey is the key as it arrived, so that it leaves with the same escapes.
	quotedKey Raw
}

// Field makes a Member.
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
	return append(append(make(Object, 0, len(o)+1), o...), Field(key, value))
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

// Raw encodes o.
func (o Object) Raw() Raw { return o.appendTo(make(Raw, 0, o.size())) }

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
		buf = append(append(buf, ':'), m.Value...)
	}
	return append(buf, '}')
}

// protocolKeys are the keys that Tollgate or a server acts on, in an envelope, its params or their _meta.
var protocolKeys = []string{
	"jsonrpc", "id", "method", "params", "result", "error",
	"name", "arguments", "uri", "ref", "cursor", "level", "requestId", "inputResponses", "requestState", "task",
	"_meta", "progressToken", MetaProtocolVersion, MetaClientCapabilities, MetaClientInfo, MetaLogLevel,
}

var (
	exactKeys  = indexKeys(slices.Concat(protocolKeys, []string{"content", "isError", "resultType"}), strings.Clone)
	foldedKeys = indexKeys(protocolKeys, fold)
)

func indexKeys(keys []string, by func(string) string) map[string]string {
	index := make(map[string]string, len(keys))
	for _, key := range keys {
		index[by(key)] = key
	}
	return index
}

// unquoteKey spares the usual keys an allocation.
func unquoteKey(quoted Raw) string {
	if key, ok := exactKeys[string(quoted[1:len(quoted)-1])]; ok {
		return key
	}
	return quoted.Text()
}

// fold gives one spelling to all texts that strings.EqualFold, and so encoding/json, takes for the same.
func fold(key string) string {
	return strings.Map(func(r rune) rune {
		least := r
		for next := unicode.SimpleFold(r); next != r; next = unicode.SimpleFold(next) {
			least = min(least, next)
		}
		return least
	}, key)
}

// CheckKeys refuses keys that two readers could take differently: duplicates, and case variants of each other
// or of a protocol key. Otherwise policy could check one tool while the server runs another.
func (o Object) CheckKeys() error {
	var others map[string]string
	for i := range o {
		key := o[i].Key
		if _, usual := exactKeys[key]; usual {
			if o.index(key) < i {
				return fmt.Errorf("the key %q appears twice", key)
			}
			continue
		}
		folded := fold(key)
		if exact, ok := foldedKeys[folded]; ok {
			return fmt.Errorf("the key %.80q must be written %q", key, exact)
		}
		if earlier, ok := others[folded]; ok {
			return fmt.Errorf("the key %.80q repeats %.80q", key, earlier)
		}
		if others == nil {
			others = map[string]string{}
		}
		others[folded] = key
	}
	return nil
}
