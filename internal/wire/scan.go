package wire

import "fmt"

// scanner checks JSON (RFC 8259) in one pass, and finds where each value ends without decoding it.
type scanner struct {
	data []byte
	// pos is the index of the next byte to read.
	pos int
	// depth counts the objects and arrays that are open there.
	depth    int
	maxDepth int
}

// DepthError reports JSON that nests deeper than the limit.
type DepthError struct{ Limit int }

func (e DepthError) Error() string {
	return fmt.Sprintf("JSON nests deeper than %d levels (limits.json_depth)", e.Limit)
}

// expected returns the error for JSON that has something else at pos.
func (s *scanner) expected(what string) error {
	if s.pos >= len(s.data) {
		return fmt.Errorf("JSON ends after %d bytes, where %s should follow", len(s.data), what)
	}
	return fmt.Errorf("JSON has %q at byte %d, where %s should be", s.data[s.pos:s.pos+1], s.pos, what)
}

// peek skips white space and returns the next byte, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.pos < len(s.data); s.pos++ {
		if c := s.data[s.pos]; c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

// end checks that only white space is left.
func (s *scanner) end() error {
	s.peek()
	if s.pos < len(s.data) {
		return s.expected("the end")
	}
	return nil
}

// value passes over one value and returns its bytes.
func (s *scanner) value() (Raw, error) {
	first := s.peek()
	start := s.pos
	var err error
	switch first {
	case '"':
		err = s.text()
	case '{':
		err = s.object(func(Raw) error { return s.skip() })
	case '[':
		err = s.sequence(']', s.skip)
	case 't':
		err = s.word("true")
	case 'f':
		err = s.word("false")
	case 'n':
		err = s.word("null")
	default:
		err = s.number()
	}
	return s.since(start), err
}

func (s *scanner) skip() error {
	_, err := s.value()
	return err
}

// since returns the bytes from start to pos. It caps the slice, so that appending to it cannot overwrite what follows.
func (s *scanner) since(start int) Raw { return s.data[start:s.pos:s.pos] }

// sequence reads the comma-separated items between the bracket at pos and closer.
func (s *scanner) sequence(closer byte, item func() error) error {
	s.depth++
	if s.depth > s.maxDepth {
		return DepthError{Limit: s.maxDepth}
	}
	s.pos++
	more := s.peek() != closer
	for more {
		if err := item(); err != nil {
			return err
		}
		switch s.peek() {
		case ',':
			s.pos++
		case closer:
			more = false
		default:
			return s.expected("a comma or " + string(closer))
		}
	}
	s.pos++
	s.depth--
	return nil
}

// object calls member with each quoted key; member must read the value.
func (s *scanner) object(member func(quotedKey Raw) error) error {
	return s.sequence('}', func() error {
		if s.peek() != '"' {
			return s.expected("a quoted key")
		}
		start := s.pos
		if err := s.text(); err != nil {
			return err
		}
		key := s.since(start)
		if s.peek() != ':' {
			return s.expected("a colon")
		}
		s.pos++
		return member(key)
	})
}

// members reads the object at pos.
func (s *scanner) members() (Object, error) {
	members := make(Object, 0, 2)
	err := s.object(func(key Raw) error {
		value, err := s.value()
		members = append(members, Member{Key: unquoteKey(key), quotedKey: key, Value: value})
		return err
	})
	return members, err
}

// text passes over the string whose opening quote is at pos.
func (s *scanner) text() error {
	// After so many bytes it tries the quicker plainRun again, since the escapes may have ended.
	const longestEscapedRun = 1024
	s.pos++
	for {
		s.pos += plainRun(s.data[s.pos:])
		switch {
		case s.accept('"'):
			return nil
		case !s.accept('\\'):
			return s.expected("text or a closing quote")
		}
		if err := s.escape(); err != nil {
			return err
		}
		rest := s.data[s.pos:]
		s.pos += escapedRun(rest[:min(len(rest), longestEscapedRun)])
	}
}

// escape passes over what follows a backslash.
func (s *scanner) escape() error {
	if s.pos < len(s.data) {
		switch s.data[s.pos] {
		case '"', '\\', '/', 'b', 'f', 'n', 'r', 't':
			s.pos++
			return nil
		}
	}
	if !s.accept('u') {
		return s.expected("an escape")
	}
	for range 4 {
		if !s.acceptRange('0', '9') && !s.acceptRange('a', 'f') && !s.acceptRange('A', 'F') {
			return s.expected("a hexadecimal digit")
		}
	}
	return nil
}

// word passes over true, false or null.
func (s *scanner) word(word string) error {
	for i := range len(word) {
		if !s.accept(word[i]) {
			return s.expected(word)
		}
	}
	return nil
}

// number passes over a number. It is also where anything that is no value ends up.
func (s *scanner) number() error {
	s.accept('-')
	if !s.accept('0') && !s.digits() {
		return s.expected("a value")
	}
	if s.accept('.') && !s.digits() {
		return s.expected("a digit")
	}
	if s.accept('e') || s.accept('E') {
		if !s.accept('+') {
			s.accept('-')
		}
		if !s.digits() {
			return s.expected("a digit")
		}
	}
	return nil
}

func (s *scanner) digits() (found bool) {
	for s.acceptRange('0', '9') {
		found = true
	}
	return found
}

// accept passes over the next byte if it is c, and reports whether it was.
func (s *scanner) accept(c byte) bool { return s.acceptRange(c, c) }

func (s *scanner) acceptRange(low, high byte) bool {
	if s.pos < len(s.data) && low <= s.data[s.pos] && s.data[s.pos] <= high {
		s.pos++
		return true
	}
	return false
}
