// Package textfile reads text files in the encodings that editors and
// spreadsheets save them in.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const byteOrderMark = "\uFEFF"

var errNotText = errors.New("not text in UTF-8, UTF-16 or Windows-1252; save the file as UTF-8")

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// Encoding names a character encoding that Decode reads.
type Encoding string

// The encodings. Nothing in a file marks it as Windows1252, so that one is always a guess.
const (
	UTF8        Encoding = "UTF-8"
	UTF16       Encoding = "UTF-16"
	Windows1252 Encoding = "Windows-1252"
)

// Decode returns data as UTF-8, with no byte-order mark and with LF line ends.
// It reads UTF-8 and UTF-16 of either byte order, with or without a mark, and
// takes any other text as Windows-1252. Binary or damaged data is an error.
func Decode(data []byte) (string, error) {
	text, _, err := Detect(data)
	return text, err
}

// Detect is Decode that also says which encoding it took data for.
func Detect(data []byte) (string, Encoding, error) {
	text, found, err := toUTF8(data)
	if err != nil {
		return "", found, err
	}
	if strings.ContainsRune(text, 0) {
		return "", found, errNotText
	}
	text = strings.TrimLeft(text, byteOrderMark)
	return lineEnds.Replace(text), found, nil
}

func toUTF8(data []byte) (string, Encoding, error) {
	if order, ok := utf16Order(data); ok {
		text, err := decodeAs(unicode.UTF16(order, unicode.IgnoreBOM), data)
		return text, UTF16, err
	}
	if utf8.Valid(data) {
		return string(data), UTF8, nil
	}
	if bytes.HasPrefix(data, []byte(byteOrderMark)) || mostlyUTF8(data) {
		text, err := decodeAs(unicode.UTF8, data)
		return text, UTF8, err
	}
	text, err := decodeAs(charmap.Windows1252, data)
	return text, Windows1252, err
}

// mostlyUTF8 tells UTF-8 with stray bytes, which Windows-1252 would garble,
// from Windows-1252, whose letters seldom form a UTF-8 sequence.
func mostlyUTF8(data []byte) bool {
	var sequences, strays int
	for _, r := range string(data) {
		switch {
		case r == utf8.RuneError:
			strays++
		case r >= utf8.RuneSelf:
			sequences++
		}
	}
	return sequences >= strays
}

// utf16Order reports whether data is UTF-16, and in which byte order.
func utf16Order(data []byte) (unicode.Endianness, bool) {
	switch {
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}):
		return unicode.LittleEndian, true
	case bytes.HasPrefix(data, []byte{0xFE, 0xFF}):
		return unicode.BigEndian, true
	}
	// With no mark, the zero high bytes of ASCII characters give the order away.
	// One in four characters must have one, so that a stray NUL is not enough.
	var zeros [2]int // At even offsets, and at odd ones.
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	characters := len(data) / 2
	enough := max(1, characters/4)
	if zeros[0] > zeros[1] {
		return unicode.BigEndian, zeros[0] >= enough
	}
	return unicode.LittleEndian, zeros[1] >= enough
}

// decodeAs refuses the damage that x/text's decoders replace with U+FFFD.
func decodeAs(enc encoding.Encoding, data []byte) (string, error) {
	text, err := enc.NewDecoder().String(string(data))
	if err != nil {
		return "", errNotText
	}
	if sound, _, damaged := strings.Cut(text, string(utf8.RuneError)); damaged {
		line := 1 + strings.Count(lineEnds.Replace(sound), "\n")
		return "", fmt.Errorf("line %d is %w", line, errNotText)
	}
	return text, nil
}
