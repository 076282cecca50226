package search

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// maxWordBytes keeps hashes and encoded blobs away from the stemmer and out of the index.
const maxWordBytes = 64

// appendWords appends the words of text, in lower case and without accents.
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

func isSeparator(r rune) bool {
	return !unicode.IsLetter(r) && !unicode.IsDigit(r) && (r < utf8.RuneSelf || !unicode.IsMark(r))
}

// isUnspaced reports whether r is of a script that puts no space between words or, as Korean, before particles.
func isUnspaced(r rune) bool {
	const thai, longVowel = 0x0E00, 'ー' // Thai comes first in Unicode; the Japanese long vowel has no script.
	return r >= thai && (r == longVowel || unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana,
		unicode.Hangul, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar))
}

// unaccent drops the accents of Latin, Greek and Cyrillic letters. Marks of other scripts are part of the spelling.
func unaccent(text string) string {
	return norm.NFC.String(strings.Map(func(r rune) rune {
		if '\u0300' <= r && r <= '\u036f' {
			return -1
		}
		return r
	}, norm.NFKD.String(text)))
}

// appendPairs appends each pair of neighbors, which finds words without a dictionary, and each ideograph,
// which can be a word by itself.
func appendPairs(words []string, run string) []string {
	previous := -1
	for i, r := range run {
		end := i + utf8.RuneLen(r)
		if previous >= 0 {
			words = append(words, run[previous:end])
		}
		if unicode.Is(unicode.Han, r) || end-i == len(run) {
			words = append(words, run[i:end])
		}
		previous = i
	}
	return words
}

// appendHumps appends the parts of a camelCase word and then the whole, so that "github" finds "GitHub".
func appendHumps(words []string, word string) []string {
	start, previous := 0, rune(0)
	for i, r := range word {
		if i > 0 && unicode.IsUpper(r) && (!unicode.IsUpper(previous) || endsAcronym(word[i+utf8.RuneLen(r):])) {
			words = appendLower(words, word[start:i])
			start = i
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

// lower goes by way of the capital, which joins the two forms of sigma and of the Turkish i.
func lower(r rune) rune { return unicode.ToLower(unicode.ToUpper(r)) }

// clip cuts text to at most n bytes. Half a character at the end reads as a separator.
func clip(text string, n int) string { return text[:min(len(text), n)] }
