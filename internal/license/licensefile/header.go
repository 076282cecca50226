package licensefile

import (
	"regexp"
	"slices"
	"strings"
)

// field is what a column is read as. Its value is the name that an export and a mapping give it.
type field string

// A license's own fields.
const (
	email        field = "email"
	domain       field = "domain"
	seats        field = "seats"
	plan         field = "plan"
	status       field = "status"
	expiresAt    field = "expires_at"
	monthlyCalls field = "monthly_calls"
	workspaces   field = "workspaces"
	note         field = "note"
)

// What shops say of a purchase, from which a license's end follows.
const (
	periodEnd         field = "period_end"
	renewsAt          field = "renews_at"
	trialEnd          field = "trial_end"
	cancelAtPeriodEnd field = "cancel_at_period_end"
	canceled          field = "canceled"
	ended             field = "ended"
	refunded          field = "refunded"
	disputed          field = "disputed"
	disputeWon        field = "dispute_won"
	paid              field = "paid"
	amount            field = "amount"
)

// ignore is for a column that the administrator wants passed over, whatever it holds.
const ignore field = "ignore"

var (
	// marks are the fields that say yes or no to an event.
	marks = []field{cancelAtPeriodEnd, canceled, ended, refunded, disputed, disputeWon, paid}
	// several are the fields of which every column counts. Of any other, only the best named one does.
	several   = slices.Concat(marks, []field{status, ignore})
	allFields = slices.Concat(exported, []field{periodEnd, renewsAt, trialEnd}, marks, []field{amount, ignore})
)

// fit is how well a header names a field. Of two columns for one field, the one with the greater fit is read.
type fit int

const (
	// spare is for the likes of "E-mail 2".
	spare fit = iota + 1
	// hinted is for a header that matches one of the hints, and for the likes of "E-mail 1".
	hinted
	// spelled is for one of the usual spellings.
	spelled
	// exact puts "Notes" before "Comments" and "Remarks".
	exact
	// mapped is for a column that the administrator has named.
	mapped
)

// rule matches a header's letters, in lower case and without accents.
type rule struct {
	field   field
	pattern *regexp.Regexp
}

// matching returns the rule that a header is f if any of the patterns matches it.
func matching(f field, alternatives ...string) rule {
	return rule{field: f, pattern: regexp.MustCompile(strings.Join(alternatives, "|"))}
}

// spellings are the usual names of a license's own fields.
var spellings = []rule{
	matching(email,
		`^(user|customers?|contact|work|primary|login|account|purchase)?e?mail(add?resse?|addr|id)?(e?s)?$`,
		`^(courriel|adressee?mail|correo(electronico)?|epost(adresse?)?|emailadres|メールアドレス|邮箱)$`),
	matching(domain, `^(email|company)?domain(name)?s?$`),
	matching(seats, `^(numberof|noof|max)?seats?(count)?$`),
	matching(plan, `^(license|licence|subscriptions?)?(plan|tier)(name)?$`),
	matching(expiresAt,
		`^(license|licence)?(expires?|expiry|expiration|exp|valid(until|till|to|through|thru)|until|ends?)(at|on|date|time)?$`),
	matching(monthlyCalls, `^(monthlycall(s|limit)|calls(per|a)?month)$`),
	matching(workspaces, `^workspaces?$`),
	matching(note, `^(note|comment|remark)s?$`),
}

// hints are the looser patterns for what shops call their columns. The first that matches counts.
// They are broad, because to pass such a column over would license the wrong people, or license them for ever.
var hints = []rule{
	matching(email, `e?mail(address|id|value)?$`, `^email.{0,12}address$`),
	matching(plan, `^(subscriptions?)?planid$`, `^(tarif|formule|plano)$`),
	matching(cancelAtPeriodEnd, `cancel.*(period|term)end`, `cancel.*endof`,
		`pendingcancel`, `willcancel`, `nonrenewing`),
	matching(disputeWon, `(dispute|chargeback)won`),
	matching(disputed, `dispute`, `chargeback`, `chargedback`, `ruckbuchung`, `litige`, `contracargo`),
	matching(refunded, `refund`, `erstatt`, `rembours`, `reembols`, `rimbors`,
		`terugbetaal`, `estorn`, `返金`, `退款`),
	// "Cancel At" is when access stops, and "Canceled At" when notice was given.
	matching(ended, `cancels?(at|on)(utc|gmt)?$`, `cancel.*effective`, `^(leaving|leave|exit)date$`),
	matching(canceled, `cancel`, `kundig`, `storn`, `annul`, `resili`, `disdett`, `opgezegd`, `fechadebaja`, `解約`),
	matching(ended,
		`^(is|has|date|subscriptions?|access|account|customer|member|membership|license|licence)?`+
			`(ended|expired|left|churn|churned|lapsed|terminated|termination|deleted|removed|revoked|voided|paused|closed|`+
			`inactive|deactivated|disabled|suspended|blocked|banned|archived|unsub|unsubscribed?|unpaid|delinquent|pastdue|`+
			`overdue|failed|paymentfailed|declined?|testmode|beendet|abgelaufen|ausgetreten|austritt|austrittsdatum)`+
			`(at|on|date|time|reason)?(utc|gmt)?$`),
	matching(trialEnd, `trial.*(end|expir|until)`),
	matching(periodEnd, `periodend`, `endof.*period`, `currenttermend`),
	matching(renewsAt, `^(subscriptions?|next)?renew(s|al)?(at|on|date)?(utc|gmt)?$`,
		`next(bill|billed|billing|charge|payment|invoice)(scheduled)?(at|on|date|due)?(utc|gmt)?$`),
	matching(expiresAt,
		`expir(e|es|y|ation)($|[^d]|da)`, `until`, `(paid|good|valid)(to|through|thru)`,
		`^(access|active|licen[cs]ed)(through|thru|till)$`,
		`enddate`, `^ends?(at|on)?(utc|gmt)$`,
		`(subscription|membership|contract|access|term|licen[cs]e)ends?`,
		`gultigbis`, `^(ende|bis|fin)$`, `ablauf`, `enddatum`, `(laufzeit|vertrags)ende`,
		`datedefin`, `jusquau`, `fechadefin`, `vencimi?ento`,
		`validade`, //nolint:misspell // It is Portuguese.
		`caducidad`, `validohasta`, `scadenza`, `geldigtot`, `vervaldatum`, `einddatum`, `有効期限`, `到期`),
	matching(status, `status`, `statut`, `situacao`, `zustand`, `ステータス`, `状態`, `状态`, `статус`,
		`(subscriptions?|account|payment|order|member|membership|billing|license|licence)state$`,
		`^(estado|stato|etat)d`, placeOrStatus.String(),
		`^(is|has)?(subscription|account|license|licence|customer|member|currently|still)?(active|enabled)`+
			`(subscription|subscriber|member|customer)?$`,
		`^(is)?(subscribed|captured|livemode|aktiv|actif|activo|ativo|attivo|actief)$`),
	matching(paid, `^(is|has|date)?(paid|bezahlt|paye|pagado|pagato|betaald)(at|on|date|am)?(utc|gmt)?$`,
		`^(paymentreceived|paidinfull|fullypaid|(is)?paying(customer)?)$`,
		`^(total(spent|spend|paid)|amountpaid|paidamount|lifetime(amount|spend|value))$`),
	matching(amount, `^(amount|total|gross|ordertotal|totalamount|saleprice|betrag|montant|importe)$`),
}

var (
	// placeOrStatus matches the headers that are also part of a postal address. Their cells tell which is meant.
	placeOrStatus = regexp.MustCompile(`^(state|estado|stato|etat|billingstate)$`)
	// ownStatus matches the headers of a status that an administrator keeps, which alone can suspend and reinstate.
	ownStatus = regexp.MustCompile(`^(licen[cs]e)?status$|^(is)?(active|enabled)$`)
	// unrelated matches the words of a header that is about something else than the purchase, such as a card's expiry.
	unrelated = regexp.MustCompile(`\b(` + strings.Join([]string{
		`(credit|debit)?card\w*|cc|(kredit)?karte\w*|carte|tarjeta|cartao|carta|payment method|cvc|avs|exp (month|year)`,
		`coupon|discount|promo|voucher|password|passport|link|url|download|cart|session|quote`,
		`marketing|newsletter|sms|consent|opt ?in|verification|marital|risk`,
		`(e ?mail|onboarding|invite|invitation|survey|training) status`,
		`fulfil+ment|shipping|shipment|delivery|tax|taxes|vat|fees?|payout|converted`,
		`previous|prior|old|partial|partially|refundable|cancel+able|policy|notice|deadline|rate|score`,
		`status (date|time|change|changed|update|updated|since|reason|message|details?|notes?)`,
	}, "|") + `)\b`)

	// taxBasis matches the "incl. VAT" of a sum, which does not make it a tax.
	taxBasis = regexp.MustCompile(`\b(incl?|including|excl?|excluding|with|without|before|after) (tax|taxes|vat|fees?)\b`)

	// aside matches the "(work)" of "E-mail (work)".
	aside = regexp.MustCompile(`\(.*\)|\[.*\]`)
	// innerCapital matches where two words meet in "cardExpiry".
	innerCapital = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	// secondary matches the header of a column that is not the main one of its kind.
	secondary = regexp.MustCompile(`[2-9]|(?i)metadata`)
)

// maxHeader is the length in bytes beyond which a cell is no header.
const maxHeader = 200

// lettersOf gives "E-mail (work)" as "email".
func lettersOf(header string) string { return fold(aside.ReplaceAllString(header, ""), "") }

// isUnrelated reports whether a header is about something other than the purchase.
func isUnrelated(header string) bool {
	spaced := innerCapital.ReplaceAllString(header, "$1 $2")
	words := taxBasis.ReplaceAllString(fold(spaced, " "), "")
	return unrelated.MatchString(words)
}

// fieldOf returns the field that a header names, and how well; or "".
func fieldOf(header string) (field, fit) {
	if strings.Contains(header, "@") || len(header) > maxHeader {
		return "", 0
	}
	letters := lettersOf(header)
	f := firstMatch(spellings, letters)
	how := spelled
	if f == "" {
		f = firstMatch(hints, letters)
		how = hinted
	}

	// "Card Expiry" and "Shipping Status" say nothing about a license, but a "Marketing Email" is still an address.
	mayMislead := how == hinted || f == expiresAt
	switch {
	case f == "":
		return "", 0
	case mayMislead && f != email && isUnrelated(header):
		return "", 0
	case secondary.MatchString(header):
		return f, spare
	case strings.Contains(header, "1"):
		return f, hinted
	case f == note && strings.HasPrefix(letters, string(note)):
		return f, exact
	}
	return f, how
}

func firstMatch(rules []rule, letters string) field {
	for _, r := range rules {
		if r.pattern.MatchString(letters) {
			return r.field
		}
	}
	return ""
}

// columnsOf reads a row as a header. The more fields it names, and the better, the higher its score.
// The score is 0 unless a column says who is licensed.
func columnsOf(header []string, m Mapping) (columns map[field][]int, score int) {
	columns = map[field][]int{}
	best := map[field]fit{}
	for i, cell := range header {
		f, how := m.fieldOf(cell)
		switch {
		case f == "":
			// The column is not read.
		case how == best[f] || slices.Contains(several, f):
			columns[f] = append(columns[f], i)
		case how > best[f]:
			columns[f] = []int{i}
		}
		best[f] = max(best[f], how)
	}
	if columns[email] == nil && columns[domain] == nil {
		return columns, 0
	}
	score = bareListScore
	for _, how := range best {
		score += int(how)
	}
	return columns, score
}
