package wire

import (
	"encoding/binary"
	"math/bits"
)

// This file passes over the inside of a JSON string, where nearly all the bytes of a large payload are.

// plainRun counts the leading bytes that are no quote, backslash or control character. It looks at eight at a time.
func plainRun(data []byte) int {
	const (
		ones  = 0x0101010101010101 // Times a byte, this is that byte in all eight places.
		highs = 0x8080808080808080 // The top bit of each byte.
	)
	rest := data
	for len(rest) >= 8 {
		word := binary.LittleEndian.Uint64(rest)
		// Subtracting n from an ASCII byte sets its top bit if the byte was less than n. The borrow can disturb only the
		// bytes after it, so the first one that is found is right.
		//
		// Flipping bit 1 turns the quote into 0x20 and keeps control characters below it, so one test finds both.
		quoteOrControl := (word ^ (ones * 0x02)) - ones*0x21
		backslash := (word ^ (ones * '\\')) - ones
		isASCII := ^word & highs
		if found := (quoteOrControl | backslash) & isASCII; found != 0 {
			return len(data) - len(rest) + bits.TrailingZeros64(found)/8
		}
		rest = rest[8:]
	}
	for len(rest) > 0 && rest[0] >= 0x20 && rest[0] != '"' && rest[0] != '\\' {
		rest = rest[1:]
	}
	return len(data) - len(rest)
}

// A text that is itself JSON has an escape every few bytes, and a branch for each would be mispredicted. So a state
// machine reads such a text. Each state is a shift: a byte's entry in nextStates, shifted by one state, has the next
// in its lowest bits.
const (
	stateBits = 6
	stateMask = 1<<stateBits - 1
)

const (
	// stopped is at a closing quote or a fault. No byte leads out of it.
	stopped = iota * stateBits
	inText
	afterBackslash
	// These four wait for the digits after \u.
	atDigit1
	atDigit2
	atDigit3
	atDigit4
)

var nextStates = func() (table [256]uint64) {
	lead := func(from, to uint64, bytes string) {
		for _, b := range []byte(bytes) {
			table[b] |= to << from
		}
	}
	for b := ' '; b <= 0xff; b++ {
		if b != '"' && b != '\\' {
			table[b] |= inText << inText
		}
	}
	const digits = "0123456789abcdefABCDEF"
	lead(inText, afterBackslash, `\`)
	lead(afterBackslash, inText, `"\/bfnrt`)
	lead(afterBackslash, atDigit1, "u")
	lead(atDigit1, atDigit2, digits)
	lead(atDigit2, atDigit3, digits)
	lead(atDigit3, atDigit4, digits)
	lead(atDigit4, inText, digits)
	return table
}()

// escapedRun counts leading bytes that are plain or in valid escapes. It may stop a little before the last of them,
// but never inside an escape.
func escapedRun(data []byte) (run int) {
	const stride = 8
	state := uint64(inText)
	for end := stride; end <= len(data); end += stride {
		block := (*[stride]byte)(data[end-stride:])
		state = nextStates[block[0]] >> (state & stateMask)
		state = nextStates[block[1]] >> (state & stateMask)
		state = nextStates[block[2]] >> (state & stateMask)
		state = nextStates[block[3]] >> (state & stateMask)
		state = nextStates[block[4]] >> (state & stateMask)
		state = nextStates[block[5]] >> (state & stateMask)
		state = nextStates[block[6]] >> (state & stateMask)
		state = nextStates[block[7]] >> (state & stateMask)
		if state&stateMask == stopped {
			break
		}
		if state&stateMask == inText {
			run = end
		}
	}
	return run
}
