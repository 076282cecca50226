package licensefile

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// meaning is what a status word says of a customer.
type meaning int

const (
	unknown meaning = iota
	// running is a subscription that goes on.
	running
	// settled is a payment that went through, or a plain yes.
	settled
	onTrial
	// leaving has been cancelled, but runs to the end of the period that was paid for.
	leaving
	left
	suspended
)

// The names that a mapping and an import's answer give to meanings.
const (
	meansActive    = "active"
	meansEnded     = "ended"
	meansSuspended = "suspended"
)

// String returns one of the three names that an administrator sees, or "" for an unknown word.
func (m meaning) String() string {
	switch m {
	case unknown:
		return ""
	case left:
		return meansEnded
	case suspended:
		return meansSuspended
	}
	return meansActive
}

// The lists hold words as keyOf gives them. One that shops use in opposite senses is in none, so that the
// administrator is asked: "processing" is paid in WooCommerce and unpaid in Stripe.
const (
	yesWords = `yes y true t 1 x ✓ ✔ ✅ ☑ checked ja oui si sim tak wahr vrai verdadero verdadeiro vero waar はい 是 да`
	noWords  = `no n false f 0 ✗ ✘ ❌ ☐ unchecked nein non nao nee nej nie falsch faux falso onwaar いいえ 否 нет`

	runningWords = `active enabled live current subscribed renewed renewing reactivated activepatron activemember valid
		lifetime comped complimentary aktiv actif activo activa ativo ativa attivo attiva actief aktywny 有効 有效 активен`
	settledWords = `paid paying succeeded success successful complete completed captured settled approved partiallyrefunded
		partialrefund nopaymentrequired bezahlt abgeschlossen paye payee pagado pagada pago pagato betaald 支払い済み 已支付`
	trialWords = `trial trialing trialling intrial ontrial freetrial testphase essai enessai prueba enprueba inprova
		proefperiode`
	leavingWords = `nonrenewing pendingcancel pendingcancellation canceling cancelling cancelatperiodend
		cancelsatperiodend willcancel`
	suspendedWords = `suspended disabled blocked banned gesperrt suspendu suspendido sospeso geblokkeerd`

	// plainLeftWords can mean nothing else, so they count in any column.
	plainLeftWords = `canceled cancelled refund refunded fullyrefunded fullrefund chargeback chargedback disputed churned
		expired lapsed terminated revoked unpaid notpaid neverpaid pastdue paymentfailed voided inactive deactivated
		incompleteexpired trialexpired formerpatron declinedpatron formercustomer formermember excustomer
		formercustomers formermembers excustomers closedlost subscriptioncanceled subscriptioncancelled subscriptionended
		subscriptionexpired canceledsubscription cancelledsubscription membershipcanceled membershipcancelled
		gekundigt storniert erstattet ruckerstattet abgelaufen unbezahlt nichtbezahlt inaktiv
		annule annulee resilie resiliee rembourse remboursee impaye impayee inactif
		cancelado cancelada anulado reembolsado reembolsada vencido vencida caducado expirado impago impagado moroso
		inactivo inactiva inativo inativa estornado inadimplente
		annullato annullata disdetto rimborsato scaduto nonpagato inattivo
		geannuleerd opgezegd terugbetaald verlopen onbetaald inactief anulowany anulowana uppsagd
		解約 解約済み キャンセル 返金済み 已取消 已退款 отменен отменена возврат`
	// otherLeftWords mean that a customer has left only where they are a status.
	otherLeftWords = `ended left former lost churn closed deleted removed archived trash stopped paused onhold hold
		incomplete pending pendingpayment awaitingpayment paymentdue overdue delinquent dunning failed failure declined
		denied rejected fraud fraudulent void reversed uncollectible uncaptured authorized partiallypaid abandoned draft
		requirespaymentmethod requiresaction future scheduled transferred notactive trialended nosubscription
		unsubscribed nonsubscribed cleaned bounced lead prospect
		beendet pausiert ausstehend fehlgeschlagen expire expiree enattente echoue baja debaja dadodebaja pausado pendiente fallido
		pendente inattesa beeindigd gepauzeerd`

	// adminsWords are those of a list that an administrator keeps. Any other shows that a shop wrote the column.
	adminsWords = `active enabled suspended disabled inactive expired yes no true false 1 0`

	// These say whether a refund, a dispute or the like has happened, where a column gives its state.
	happenedWords = `full lost open succeeded completed processed approved needsresponse underreview
		warningneedsresponse warningunderreview`
	notHappenedWords = `won warningclosed partial partiallyrefunded partialrefund notrefunded norefund nodispute
		notcanceled notcancelled active`
)

// wordSet holds words as keyOf gives them.
type wordSet map[string]bool

// setOf takes lists of words with spaces between them.
func setOf(lists ...string) wordSet {
	set := wordSet{}
	for _, word := range strings.Fields(strings.Join(lists, " ")) {
		set[keyOf(word)] = true
	}
	return set
}

var (
	saysYes      = setOf(yesWords)
	plainlyLeft  = setOf(plainLeftWords)
	usedByAdmins = setOf(adminsWords)
	happened     = setOf(yesWords, happenedWords, plainLeftWords, otherLeftWords, suspendedWords)
	notHappened  = setOf(noWords, notHappenedWords)
)

// meanings holds what each known status word means.
var meanings = meaningsOf(map[meaning]wordSet{
	running:   setOf(runningWords),
	settled:   setOf(settledWords, yesWords),
	onTrial:   setOf(trialWords),
	leaving:   setOf(leavingWords),
	left:      setOf(plainLeftWords, otherLeftWords, noWords),
	suspended: setOf(suspendedWords),
})

func meaningsOf(wordsFor map[meaning]wordSet) map[string]meaning {
	byWord := map[string]meaning{}
	for m, words := range wordsFor {
		for word := range words {
			byWord[word] = m
		}
	}
	return byWord
}

// fold gives the words of a text in lower case and without accents, with gap between them.
func fold(text, gap string) string {
	plain := strings.Map(func(r rune) rune {
		switch {
		case unicode.IsLetter(r):
			return unicode.ToLower(r)
		case r >= '\u0300' && r <= '\u036f':
			return -1 // These are the accents of Latin letters.
		case unicode.IsMark(r):
			return r // Other marks, such as those of Japanese, are part of their word.
		}
		return ' '
	}, norm.NFD.String(text))
	words := strings.Fields(plain)
	return norm.NFC.String(strings.Join(words, gap))
}

// singleSpaced trims a text, and turns each run of white space into one space.
func singleSpaced(text string) string { return strings.Join(strings.Fields(text), " ") }

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}

// keyOf makes "Past Due", "past_due" and WooCommerce's "wc-past-due" one word. Numbers and signs stay as they are.
func keyOf(text string) string {
	const asEmoji = "\ufe0f" // It may follow a sign such as ✔.
	text = strings.TrimPrefix(text, "wc-")
	text = strings.TrimSuffix(text, asEmoji)
	isWord := strings.ContainsFunc(text, unicode.IsLetter) && !strings.ContainsFunc(text, unicode.IsDigit)
	if !isWord {
		return strings.ToLower(text)
	}
	return fold(text, "")
}

var (
	placeholders = []string{"", "-", "--", "–", "—", "n/a", "none", "null", "nil", "nan"}
	boundless    = []string{"never", "unlimited", "perpetual", "lifetime"}
	// zeroDates are what databases write for no date.
	zeroDates = []string{"0", "0000-00-00", "0000-00-00 00:00:00"}
)

// isBlank reports whether a cell gives no value.
func isBlank(text string) bool { return slices.Contains(placeholders, strings.ToLower(text)) }

// isBoundless reports whether a cell says outright that there is no limit.
func isBoundless(text string) bool { return slices.Contains(boundless, strings.ToLower(text)) }

// meansNothing reports whether a cell sets no limit, by being blank or by saying so.
func meansNothing(text string) bool { return isBlank(text) || isBoundless(text) }

// isNoDate reports whether a cell is blank, or a database's way to write a blank date.
func isNoDate(text string) bool { return isBlank(text) || slices.Contains(zeroDates, text) }
