package textfile

import (
	"encoding/binary"
	"errors"
	"strings"
	"testing"
	"unicode/utf16"
)

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestTextReadsTheSameHoweverItWasSaved(t *testing.T) {
	const text = "name: Zoë 一 🙂\nplan: pro\n"
	tests := []struct{ name, data, want string }{
		{"empty", "", ""},
		{"only a mark", "\xFF\xFE", ""},
		{"UTF-8", text, text},
		{"UTF-8 with a mark", "\uFEFF" + text, text},
		{"UTF-16 LE", inUTF16(binary.LittleEndian, text), text},
		{"UTF-16 BE", inUTF16(binary.BigEndian, text), text},
		{"UTF-16 LE with a mark", inUTF16(binary.LittleEndian, "\uFEFF"+text), text},
		{"UTF-16 BE with a mark", inUTF16(binary.BigEndian, "\uFEFF"+text), text},
		{"Windows-1252", "Zo\xEB pays 5\x80", "Zoë pays 5€"},
		{"CRLF and CR", "a\r\nb\rc\n", "a\nb\nc\n"},
		{"CRLF in UTF-16", inUTF16(binary.LittleEndian, "a\r\nb"), "a\nb"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			if got, err := Decode([]byte(tt.data)); err != nil || got != tt.want {
				t.Errorf("Decode() = %q, %v; want %q", got, err, tt.want)
			}
		})
	}
}

func TestDamagedOrBinaryDataIsRefused(t *testing.T) {
	tests := []struct{ name, data, want string }{
		{"UTF-16 cut short", inUTF16(binary.LittleEndian, "\uFEFFa\nb") + "c", "line 2 is not text"},
		{"half a surrogate pair", "\xFF\xFE\x3D\xD8a\x00", "line 1 is not text"},
		{"UTF-8 mark before other bytes", "\uFEFFa\r\nb\r\nZo\xEB", "line 3 is not text"},
		{"UTF-8 with a stray byte", "Zoë\nZo\xEB", "line 2 is not text"},
		{"UTF-32", "\xFF\xFE\x00\x00a\x00\x00\x00", "not text"},
		{"a stray NUL", "listen: 127.0.0.1:8080\n\x00", "not text"},
		{"a zip archive", "PK\x03\x04\x14\x00\x00\x00\x08\x00", "not text"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			got, err := Decode([]byte(tt.data))
			if !errors.Is(err, errNotText) || !strings.HasPrefix(err.Error(), tt.want) {
				t.Errorf("Decode() = %q, %v; want an error that starts %q", got, err, tt.want)
			}
		})
	}
}
