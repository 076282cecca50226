package search

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// maxWordBytes keeps hashes and encoded blobs away from the stemmer and out of the index.
const maxWordBytes = 64

// appendWords appends the words of text, in lower case and without accents. It cuts the text at each separator, and
// again wherever the script changes between one that has spaces and one that has none.
func appendWords(words []string, text string) []string {
	for run := range strings.FieldsFuncSeq(unaccent(text), isSeparator) {
		for run != "" {
			first, _ := utf8.DecodeRuneInString(run)
			unspaced := isUnspaced(first)
			end := strings.IndexFunc(run, func(r rune) bool { return isUnspaced(r) != unspaced })
			if end < 0 {
				end = len(run)
			}
			if unspaced {
				words = appendPairs(words, run[:end])
			} else {
				words = appendHumps(words, run[:end])
			}
			run = run[end:]
		}
	}
	return words
}

// isSeparator reports whether r is part of no word. A combining mark is part of one, as a Hindi vowel is.
func isSeparator(r rune) bool {
	if unicode.IsLetter(r) || unicode.IsDigit(r) {
		return false
	}
	return r < utf8.RuneSelf || !unicode.IsMark(r)
}

// unspacedScripts put no space between words or, as Korean does, none before particles.
var unspacedScripts = []*unicode.RangeTable{
	unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul,
	unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar,
}

func isUnspaced(r rune) bool {
	const (
		firstUnspaced = 0x0E00 // Thai comes first of them in Unicode.
		longVowel     = 'ー'    // It is Japanese, but Unicode gives it no script.
	)
	if r < firstUnspaced {
		return false
	}
	return r == longVowel || unicode.In(r, unspacedScripts...)
}

// unaccent drops the accents of Latin, Greek and Cyrillic letters. Marks of other scripts are part of the spelling.
func unaccent(text string) string {
	decomposed := norm.NFKD.String(text)
	return norm.NFC.String(strings.Map(dropAccent, decomposed))
}

// dropAccent is for strings.Map. It drops the block Combining Diacritical Marks.
func dropAccent(r rune) rune {
	if '\u0300' <= r && r <= '\u036f' {
		return -1
	}
	return r
}

// appendPairs is for a run of an unspaced script. It appends each pair of neighbors, which finds words without a
// dictionary. It also appends each character that can be a word by itself: an ideograph, or one that stands alone.
func appendPairs(words []string, run string) []string {
	previous := -1
	for i, r := range run {
		end := i + utf8.RuneLen(r)
		if previous >= 0 {
			words = append(words, run[previous:end])
		}
		standsAlone := end-i == len(run)
		if standsAlone || unicode.Is(unicode.Han, r) {
			words = append(words, run[i:end])
		}
		previous = i
	}
	return words
}

// appendHumps appends the parts of a camelCase word and then the whole, so that "github" finds "GitHub".
func appendHumps(words []string, word string) []string {
	start := 0
	var previous rune
	for i, r := range word {
		if i > 0 && unicode.IsUpper(r) {
			rest := word[i+utf8.RuneLen(r):]
			if !unicode.IsUpper(previous) || endsAcronym(rest) {
				words = appendLower(words, word[start:i])
				start = i
			}
		}
		previous = r
	}
	if start > 0 {
		words = appendLower(words, word[start:])
	}
	return appendLower(words, word)
}

// endsAcronym reports whether the capital before rest starts a word, as in HTTPServer but not in URLs.
func endsAcronym(rest string) bool {
	next, _ := utf8.DecodeRuneInString(strings.TrimPrefix(rest, "s"))
	return unicode.IsLower(next)
}

func appendLower(words []string, word string) []string {
	if len(word) > maxWordBytes {
		return words
	}
	return append(words, strings.Map(lower, word))
}

// lower returns a letter in lower case. It goes by way of the capital, so that both forms of sigma come out the same,
// and so do the Turkish i with and without its dot.
func lower(r rune) rune { return unicode.ToLower(unicode.ToUpper(r)) }

// clip cuts text to at most n bytes. Half a character at the end reads as a separator.
func clip(text string, n int) string { return text[:min(len(text), n)] }
