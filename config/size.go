package config

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// Size is a number of bytes, written as 1048576, 512KiB or 16MiB.
type Size int64

// Units of Size.
const (
	KiB Size = 1 << 10
	MiB Size = 1 << 20
)

// sizeUnits is ordered from the largest down.
var sizeUnits = []struct {
	name string
	size Size
}{
	{name: "GiB", size: 1024 * MiB},
	{name: "MiB", size: MiB},
	{name: "KiB", size: KiB},
	{name: "B", size: 1},
}

var errSize = errors.New("must be a whole number of bytes, KiB, MiB or GiB, such as 16MiB")

// String returns the size in the largest unit that is exact, such as "16 MiB".
func (s Size) String() string {
	for _, unit := range sizeUnits {
		if s >= unit.size && s%unit.size == 0 {
			return fmt.Sprintf("%d %s", s/unit.size, unit.name)
		}
	}
	return fmt.Sprintf("%d B", int64(s))
}

func parseSize(text string) (Size, error) {
	digits := strings.TrimRightFunc(text, unicode.IsLetter)
	unit, known := sizeUnit(text[len(digits):])
	count, err := strconv.ParseUint(strings.TrimSpace(digits), 10, 63)
	if err != nil || !known {
		return 0, errSize
	}
	if Size(count) > math.MaxInt64/unit {
		return 0, errTooLarge
	}
	return Size(count) * unit, nil
}

// sizeUnit returns the unit of a name, which is bytes for the empty one.
// It does not know KB and MB, which mean 1000s to some and 1024s to others.
func sizeUnit(name string) (Size, bool) {
	for _, unit := range sizeUnits {
		if strings.EqualFold(name, unit.name) {
			return unit.size, true
		}
	}
	return 1, name == ""
}
