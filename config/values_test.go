package config

import (
	"strings"
	"testing"
	"time"
)

func TestDurationsNeedAUnitAndMayCountDays(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "500ms": 500 * time.Millisecond, "30d": 720 * time.Hour, "1.5d": 36 * time.Hour, "1d12h": 36 * time.Hour, "-1d": -24 * time.Hour,
	} {
		if got, err := ParseDuration(text); err != nil || got != want {
			t.Errorf("ParseDuration(%q) = %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "30", "d", "1.2.3d", "1d5", "3days", "999999d"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("ParseDuration(%q) = %v; want an error", text, got)
		}
	}
}

func TestASizeReadsBackAsItIsShown(t *testing.T) {
	for text, size := range map[string]Size{"0 B": 0, "1500 B": 1500, "1536 KiB": 1536 * KiB, "16 MiB": 16 * MiB, "2 GiB": 2048 * MiB} {
		if got, err := parseSize(text); err != nil || got != size || size.String() != text {
			t.Errorf("parseSize(%q) = %d, %v; %d is shown as %q", text, got, err, size, size)
		}
	}
}

func TestAnUnclearSizeIsRefused(t *testing.T) {
	for _, text := range []string{"", "MiB", "16MB", "1.5MiB", "-1", "1,024", "9999999999GiB"} {
		if got, err := parseSize(text); err == nil {
			t.Errorf("parseSize(%q) = %v; want an error", text, got)
		}
	}
}

func TestKeysDecodeToTheirBytes(t *testing.T) {
	const key = "0123456789abcdef0123456789abcdef"
	tests := []struct {
		name   string
		decode func(string) ([]byte, error)
		text   string
		want   string // empty for an error
	}{
		{"master key", DecodeMasterKey, testMasterKey + "\n", key},
		{"master key without padding", DecodeMasterKey, strings.TrimSuffix(testMasterKey, "="), key},
		{"short master key", DecodeMasterKey, testMasterKey[:40], ""},
		{"plain secret", DecodeSecret, testSecret, testSecret},
		{"short plain secret", DecodeSecret, testSecret[:23], ""},
		{"base64 secret", DecodeSecret, "whsec_" + testMasterKey, key},
		{"short base64 secret", DecodeSecret, "whsec_" + testMasterKey[:28], ""},
		{"secret that is not base64", DecodeSecret, "whsec_!" + testMasterKey, ""},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			if got, err := tt.decode(tt.text); string(got) != tt.want || (err != nil) != (tt.want == "") {
				t.Errorf("got %q, %v; want %q", got, err, tt.want)
			}
		})
	}
}
