package licensefile

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tollgate-mcp/tollgate/internal/license/sheet"
)

// content is what a column's header says of its cells, and so how much a word of leaving in them counts.
type content int

const (
	// labels are the likes of "Stage" and "Tags".
	labels content = iota
	// properNames are of people, companies, places and products. Moroso is a surname, and Chargeback a company.
	properNames
	// states may be status words, or else plans, sums or ids, which is why the column is no status.
	states
	// prose is a note, in which a sentence may start with the word.
	prose
)

var (
	namesProperNames = regexp.MustCompile(`^(first|last|middle|given|family|full|nick|sur|display|user|file|customer|` +
		`buyer|billing|contact|member|account|business|item|lineitem|product)?name$|` +
		`(company|organi[sz]ation|employer)(name)?$|(department|title|city|street)$|` +
		`^(product|fileas|vorname|nachname|firma|nom|prenom|societe|nombre|apellidos?|empresa|nome|cognome|sobrenome|` +
		`azienda|naam|voornaam|achternaam|bedrijf)$`)
	// Gumroad leaves "License Key Enabled?" empty for a product that has no keys.
	namesStates = regexp.MustCompile(`^(subscription|membership|payment|billing|access|licen[cs]ekey(enabled|active))$`)
	// denial matches an entry such as "refunded: no".
	denial = regexp.MustCompile(`(?i): *(no|false|0|never|none)$`)
	// afterthought matches what follows the word in "Cancelled - too dear" or "Churned (price)".
	afterthought = regexp.MustCompile(` [-–—(].*`)
	// firstObject finds "card" in "Expired card replaced".
	firstObject = regexp.MustCompile(`(?i)^\pL+ (?:(?:the|an?|his|her|their) )?(\pL+)`)
	// notThePlan holds what else a note may call cancelled or refunded, as in "Refunded duplicate charge".
	notThePlan = setOf(`duplicate double extra call demo meeting intern internship`)
)

func contentOf(f field, header string) content {
	letters := lettersOf(header)
	switch {
	case f == note:
		return prose
	case f != "":
		return labels
	case namesProperNames.MatchString(letters):
		return properNames
	case namesStates.MatchString(letters):
		return states
	}
	return labels
}

// searchOtherColumns finds the likes of "churned" under a header that says nothing, such as "Stage" or "Tags".
func (r *reader) searchOtherColumns(s *standing, row sheet.Row) {
	if r.export || s.said[left] {
		return
	}
	const noEffect = ", which ends no license. Check these rows"
	for column, text := range row.Cells {
		if text == "" || r.unsearched[column] {
			continue
		}
		switch {
		case r.tellsOfLeaving(text, r.contents[column]):
			r.leave(s, row, column)
			return
		case r.mentionsLeaving(text):
			r.remarks.Add(row.Line, r.title(column)+
				" speaks of a cancellation, a refund or the like within other text"+noEffect)
		case r.saysLeft(text):
			r.remarks.Add(row.Line, r.title(column)+" has a name that is also a word for leaving"+noEffect)
		}
	}
}

// tellsOfLeaving reports whether a cell of this kind says plainly enough that the customer has left.
func (r *reader) tellsOfLeaving(text string, kind content) bool {
	switch kind {
	case properNames:
		return false
	case states:
		if m := r.meaningOf(text); m == left || m == suspended {
			return true
		}
	case prose:
		return r.listsLeaving(text) || r.startsWithLeaving(text)
	}
	return r.listsLeaving(text) || r.saysLeft(afterthought.ReplaceAllString(text, ""))
}

// saysLeft reports whether a word, as a whole, can only mean that the customer has left.
func (r *reader) saysLeft(word string) bool {
	const longestWord = 40
	if len(word) > longestWord {
		return false
	}
	key := keyOf(strings.TrimSpace(word))
	if given, ok := r.statuses[key]; ok {
		return given == left
	}
	return plainlyLeft[key]
}

// listsLeaving reports whether a list such as "vip, churned" or "stage: churned" has a word of leaving.
func (r *reader) listsLeaving(text string) bool {
	isGap := func(c rune) bool { return strings.ContainsRune(",;|\n", c) }
	text = strings.ReplaceAll(text, ":::", ",") // Google Contacts puts this between labels.
	for entry := range strings.FieldsFuncSeq(text, isGap) {
		hasWord := slices.ContainsFunc(strings.Split(entry, ":"), r.saysLeft)
		if hasWord && !denial.MatchString(strings.TrimSpace(entry)) {
			return true
		}
	}
	return false
}

// startsWithLeaving reports whether a note starts with a word of leaving, as "Refunded in May" does.
func (r *reader) startsWithLeaving(text string) bool {
	first, _, _ := strings.Cut(text, " ")
	switch {
	case !r.saysLeft(first):
		return false
	case keyOf(first) == "refund":
		return false // "Refund asked for" does not say that there was one.
	case strings.HasSuffix(first, ":"):
		return false // It is an entry of a list, and may be denied.
	}

	// It may be said of something other than the purchase, as in "Expired card replaced".
	match := firstObject.FindStringSubmatch(text)
	if match == nil {
		return true
	}
	object := match[1]
	return !isUnrelated(object) && !notThePlan[keyOf(object)]
}

// mentionsLeaving reports whether a word of leaving is one of several words in a text.
func (r *reader) mentionsLeaving(text string) bool {
	isGap := func(c rune) bool { return !unicode.IsLetter(c) }
	return strings.Contains(text, " ") && slices.ContainsFunc(strings.FieldsFunc(text, isGap), r.saysLeft)
}
