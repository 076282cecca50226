package main

import (
	"bytes"
	"strconv"
)

// Every request id has the same width, so that one can be written over another.
const (
	firstID  = 1_000_000
	idDigits = 7
	// maxRequests bounds one round, and keeps its ids at that width.
	maxRequests = 2_000_000
)

// template is a message whose id can be changed without encoding the message again.
type template struct {
	message []byte
	offsets []int
}

// newTemplate copies message and notes each place where id stands.
func newTemplate(message []byte, id int) template {
	t := template{message: bytes.Clone(message)}
	digits := []byte(strconv.Itoa(id))
	for from := 0; ; from += idDigits {
		i := bytes.Index(message[from:], digits)
		if i < 0 {
			return t
		}
		from += i
		t.offsets = append(t.offsets, from)
	}
}

// with returns the message for id, which is good until the next call.
func (t template) with(id int) []byte {
	digits := strconv.Itoa(id)
	for _, offset := range t.offsets {
		copy(t.message[offset:], digits)
	}
	return t.message
}
