package wire

import (
	"bytes"
	"io"
	"slices"
)

// largeValue is the size from which a value is not worth copying into new memory.
const largeValue = 2 << 10

// Pieces is a message's encoding, in parts to be sent one after another: what comes before a large value, that value,
// and what follows it. A message with no large value is all in the first part.
type Pieces [3][]byte

// Len returns the length of the whole encoding.
func (p Pieces) Len() int { return len(p[0]) + len(p[1]) + len(p[2]) }

// AppendTo appends the whole encoding.
func (p Pieces) AppendTo(buf []byte) []byte {
	for _, piece := range p {
		buf = append(buf, piece...)
	}
	return buf
}

// Reader returns a new reader of the whole encoding.
func (p Pieces) Reader() io.Reader {
	if p[1] == nil {
		return bytes.NewReader(p[0])
	}
	return io.MultiReader(bytes.NewReader(p[0]), bytes.NewReader(p[1]), bytes.NewReader(p[2]))
}

// Pieces encodes m around its first large value, if it has one, which is then not copied.
func (m Message) Pieces() Pieces {
	members := &m.Params
	if m.IsResponse() {
		members = &m.Result
	}
	i := slices.IndexFunc(*members, func(member Member) bool { return len(member.Value) >= largeValue })
	if i < 0 || m.Error != nil {
		return Pieces{m.Encode()}
	}

	// The message is encoded with a mark in the value's place, and cut there. Valid JSON holds no NUL.
	mark := Raw{0}
	large := (*members)[i].Value
	*members = slices.Clone(*members)
	(*members)[i].Value = mark
	head, tail, _ := bytes.Cut(m.Encode(), mark)
	return Pieces{head, large, tail}
}
