package outbox

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

// letter is what a mail says. Empty paragraphs are left out.
type letter struct {
	subject    string
	paragraphs []string
}

func (o *Outbox) mail(ctx context.Context, tx store.Tx, to string, l letter) error {
	paragraphs := slices.DeleteFunc(l.paragraphs, func(text string) bool { return text == "" })
	text := strings.Join(paragraphs, "\n\n") + "\n"
	return tx.AddDeliveries(ctx, o.newDelivery(store.ChannelMail, to, l.subject, text))
}

// welcome tells of a license or a seat.
func (o *Outbox) welcome(what string, source store.Source) letter {
	end := ""
	if !source.EndsAt.IsZero() && !source.Renews {
		end = "It lasts until " + moment(source.EndsAt) + "."
	}
	return letter{
		subject: fmt.Sprintf("You have a %s at %s", what, o.Site),
		paragraphs: []string{
			fmt.Sprintf("You now have a %s at %s%s.", what, o.Site, onPlan(source.Plan)),
			end,
			"To begin, sign in with this address at " + o.Settings.PublicURL,
		},
	}
}

func (o *Outbox) reminder(l store.License, next string) letter {
	afterwards := ""
	if next != "" {
		afterwards = "After that you are on the plan " + oneLine(next) + "."
	}
	return letter{
		subject: fmt.Sprintf("Your license at %s ends soon", o.Site),
		paragraphs: []string{
			fmt.Sprintf("Your license at %s%s ends on %s.", o.Site, onPlan(l.Plan), moment(l.ExpiresAt)),
			l.Why,
			afterwards,
			o.advice("To keep it"),
		},
	}
}

func (o *Outbox) warning(t Threshold) letter {
	return letter{
		subject: fmt.Sprintf("You have used %d%% of your allowance at %s", t.Percent, o.Site),
		paragraphs: []string{
			fmt.Sprintf("You have used %d%% of this month's %d tool calls.", t.Percent, t.MonthlyCalls),
			"Calls past the allowance are refused until it resets, on " + moment(time.Unix(t.ResetsAt, 0)) + ".",
			o.advice("For more calls"),
		},
	}
}

func (o *Outbox) advice(purpose string) string {
	if help := o.Settings.License.HelpURL; help != "" {
		return purpose + ", see " + help
	}
	return purpose + ", ask your administrator."
}

func onPlan(plan string) string {
	if plan == "" {
		return ""
	}
	return " (plan " + oneLine(plan) + ")"
}

func moment(t time.Time) string { return t.UTC().Format("January 2, 2006 at 15:04 UTC") }
