package billing

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/prose"
)

// Stripe counts most currencies in hundredths. It counts these in whole units, and in thousandths.
var (
	wholeCurrencies      = strings.Fields("bif clp djf gnf jpy kmf krw mga pyg rwf vnd vuv xaf xof xpf")
	thousandthCurrencies = strings.Fields("bhd jod kwd omr tnd")
)

var currencySigns = map[string]string{"usd": "$", "eur": "€", "gbp": "£"}

// Label puts an offer's price into words, such as "$29 a month".
func (o Offer) Label() string { return o.Amount() + " " + o.Period() }

// Amount is the first part of Label.
func (o Offer) Amount() string {
	if o.Cost.Varies {
		return "Priced"
	}
	return money(o.Cost.Amount, o.Cost.Currency)
}

// Period is the rest of Label.
func (o Offer) Period() string {
	cost := o.Cost
	switch {
	case cost.Varies:
		return "at checkout"
	case cost.Interval != "" && cost.IntervalCount > 1:
		return fmt.Sprintf("every %d %ss", cost.IntervalCount, cost.Interval)
	case cost.Interval != "":
		return "a " + cost.Interval
	case o.Days == 0:
		return "once"
	case o.Days == 1:
		return "for a day"
	}
	return fmt.Sprintf("for %d days", o.Days)
}

func money(amount int64, currency string) string {
	digits := 2
	switch {
	case slices.Contains(wholeCurrencies, currency):
		digits = 0
	case slices.Contains(thousandthCurrencies, currency):
		digits = 3
	}
	unit := int64(math.Pow10(digits))
	number := prose.Count(amount / unit)
	if fraction := amount % unit; fraction != 0 {
		number += fmt.Sprintf(".%0*d", digits, fraction)
	}
	if sign, ok := currencySigns[currency]; ok {
		return sign + number
	}
	return number + " " + strings.ToUpper(currency)
}
