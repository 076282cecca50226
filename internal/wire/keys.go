package wire

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// protocolKeys are the keys that Tollgate or a server acts on, in an envelope, its params or their _meta.
var protocolKeys = []string{
	"jsonrpc", "id", "method", "params", "result", "error",
	"name", "arguments", "uri", "ref", "cursor", "level", "requestId", "inputResponses", "requestState", "task",
	"_meta", "progressToken", MetaProtocolVersion, MetaClientCapabilities, MetaClientInfo, MetaLogLevel,
}

// resultKeys are as frequent as those, but nothing is decided by them.
var resultKeys = []string{"content", "isError", "resultType"}

var (
	// usualKeys maps each frequent key to itself, so that reading one makes no new string.
	usualKeys = indexKeys(slices.Concat(protocolKeys, resultKeys), strings.Clone)
	// foldedKeys finds a protocol key's right spelling from any of its case variants.
	foldedKeys = indexKeys(protocolKeys, fold)
)

func indexKeys(keys []string, by func(string) string) map[string]string {
	index := make(map[string]string, len(keys))
	for _, key := range keys {
		index[by(key)] = key
	}
	return index
}

// unquoteKey decodes a key, and spares the usual ones an allocation.
func unquoteKey(quoted Raw) string {
	if key, ok := usualKeys[string(quoted[1:len(quoted)-1])]; ok {
		return key
	}
	return quoted.Text()
}

// fold gives one spelling to all texts that strings.EqualFold, and so encoding/json, takes for the same.
func fold(key string) string {
	return strings.Map(func(r rune) rune {
		// SimpleFold goes round all the cases of a letter. The lowest stands for them all.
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
	var others map[string]string // The unusual keys so far, by their folded form. Most objects have none.
	for i := range o {
		key := o[i].Key
		if _, usual := usualKeys[key]; usual {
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
