package cli

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/license/licensefile"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// license returns a path under the license whose id, email or domain is the first argument.
func (r remote) license(segments ...string) string {
	return apiclient.Path(api.LicensesPath, append([]string{r.args[0]}, segments...)...)
}

func licenseCommand(f *flags) *cobra.Command {
	var edit api.LicenseChange
	update := managing(f, "update LICENSE", "Change a license's terms", func(r remote) error { return r.changeLicense(edit) })
	termFlags(update, &edit)
	setStatus := func(status string) func(remote) error {
		return func(r remote) error { return r.changeLicense(api.LicenseChange{Status: status}) }
	}
	return group("license", "Manage licenses, each named by its email, domain or id", grantCommand(f), listLicensesCommand(f), update, renewCommand(f),
		managing(f, "show LICENSE", "Show a license", func(r remote) error { return get(r, r.license(), r.licenseFields) }),
		managing(f, "suspend LICENSE", "Stop a license at once, until it is reinstated", setStatus("suspended")),
		managing(f, "reinstate LICENSE", "Lift a suspension", setStatus("active")),
		managing(f, "revoke LICENSE", "Delete a license", func(r remote) error { return r.remove(r.license(), "Revoked the license of", r.args[0]) }),
		managing(f, "unbind EMAIL", "Let the next sign-in with this email take over its account and license", func(r remote) error {
			return change(r, http.MethodPost, r.license("unbind"), struct{}{}, "Unbound", r.args[0])
		}),
		managing(f, "free DOMAIN EMAIL", "Free a person's seat", func(r remote) error { return r.remove(r.license("seats", r.args[1]), "Freed the seat of", r.args[1]) }),
		seatsCommand(f), refusalsCommand(f), importCommand(f), exportCommand(f))
}

func (r remote) changeLicense(edit api.LicenseChange) error {
	return send(r, http.MethodPatch, r.license(), edit, r.licenseFields)
}

func termFlags(cmd *cobra.Command, edit *api.LicenseChange) {
	text := func(text string) (string, error) { return text, nil }
	nullableFlag(cmd, &edit.Seats, "seats", "for a domain, the `number` of people", wholeNumber)
	nullableFlag(cmd, &edit.Plan, "plan", "the plan's `name`", text)
	nullableFlag(cmd, &edit.MonthlyCalls, "monthly-calls", "the `number` of tool calls a month, in place of the plan's", wholeNumber)
	nullableFlag(cmd, &edit.Note, "note", "`text` for admins", text)
	nullableFlag(cmd, &edit.Workspaces, "workspaces", "the only `slugs` that it opens", func(text string) ([]string, error) {
		return strings.Fields(strings.ReplaceAll(text, ",", " ")), nil
	})
	untilFlag(cmd, edit)
}

func untilFlag(cmd *cobra.Command, edit *api.LicenseChange) {
	cmd.Flags().Func("until", "its last `day` (UTC), a time, or never", func(text string) error {
		expires, err := licensefile.ParseExpiry(text)
		if edit.ExpiresAt = api.Given[int64](nil); !expires.IsZero() {
			edit.ExpiresAt.Value = new(expires.Unix())
		}
		return err
	})
}

func grantCommand(f *flags) *cobra.Command {
	var (
		wanted    api.LicenseChange
		lifetime  int64
		suspended bool
	)
	cmd := managing(f, "grant EMAIL_OR_DOMAIN", "Give a person a license, or a domain one with --seats", func(r remote) error {
		if holder := r.args[0]; strings.Index(holder, "@") > 0 {
			wanted.Email = api.Given(&holder)
		} else if wanted.Domain = api.Given(&holder); !wanted.Seats.Given {
			return fmt.Errorf("%q is not an address like ana@example.com. For a domain, give --seats", holder)
		}
		if suspended {
			wanted.Status = "suspended"
		}
		if lifetime > 0 {
			wanted.ExpiresAt = api.Given(new(time.Now().Unix() + lifetime))
		}
		return send(r, http.MethodPost, api.LicensesPath, wanted, func(l api.License) {
			r.line("Granted a license to", l.Email+l.Domain, "("+l.Status+")")
			r.warn(l.Warnings)
		})
	})
	termFlags(cmd, &wanted)
	cmd.Flags().BoolVar(&suspended, "suspended", false, "start it suspended, which shuts one person out of their domain's license")
	lifetimeFlag(cmd, &lifetime, "expires-in", "its `lifetime`, such as 30d (default: no end)")
	cmd.MarkFlagsMutuallyExclusive("until", "expires-in")
	return cmd
}

func renewCommand(f *flags) *cobra.Command {
	var (
		edit  api.LicenseChange
		extra int64
	)
	cmd := managing(f, "renew LICENSE", "Extend a license, --for a time or --until a day", func(r remote) error {
		if extra > 0 {
			current, err := apiclient.Get[api.License](r.ctx, r.Client, r.license())
			if err != nil {
				return err
			}
			if current.Body.ExpiresAt == nil {
				return errors.New("this license does not expire. To give it an end, use --until")
			}
			edit.ExpiresAt = api.Given(new(max(*current.Body.ExpiresAt, time.Now().Unix()) + extra))
		}
		return r.changeLicense(edit)
	})
	untilFlag(cmd, &edit)
	lifetimeFlag(cmd, &extra, "for", "the `time` to add to its end, or to now if that has passed, such as 365d")
	cmd.MarkFlagsOneRequired("until", "for")
	cmd.MarkFlagsMutuallyExclusive("until", "for")
	return cmd
}

func seatsOf(l api.License) string {
	if l.Seats == nil {
		return ""
	}
	return fmt.Sprint(*l.SeatsUsed, " of ", *l.Seats)
}

func planOf(l api.License) string {
	if l.Unlimited {
		return strings.TrimSpace(l.Plan + " (unlimited)")
	}
	return l.Plan
}

func (p printer) licenseFields(l api.License) {
	var calls, workspaces string
	if l.MonthlyCalls != nil {
		calls = fmt.Sprint(*l.MonthlyCalls)
	}
	if l.Unlimited {
		calls = "unlimited"
	}
	if l.Workspaces != nil {
		workspaces = cmp.Or(strings.Join(l.Workspaces, ", "), "none")
	}
	p.fields("License", l.Email+l.Domain, "Id", l.ID, "Status", l.Status, "Seats", seatsOf(l), "Plan", l.Plan, "Expires", when(l.ExpiresAt),
		"Monthly calls", calls, "Workspaces", workspaces, "Bound to", l.Subject, "Note", l.Note)
	p.warn(l.Warnings)
}

func listLicensesCommand(f *flags) *cobra.Command {
	var q query
	cmd := managing(f, "list [TEXT]", "List licenses, or those whose email or domain holds TEXT", func(r remote) error {
		return get(r, q.on(api.LicensesPath, "q", strings.Join(r.args, "")), func(list api.LicenseList) {
			table(r.printer, list.Licenses, `No licenses found. Grant one with "tollgate license grant EMAIL".`, "LICENSE\tSTATUS\tSEATS\tPLAN\tEXPIRES\tNOTE",
				func(l api.License) []string {
					return []string{l.Email + l.Domain, l.Status, seatsOf(l), planOf(l), when(l.ExpiresAt), shorten(l.Note)}
				})
			r.more(list.NextOffset)
		})
	})
	q = queryFlags(cmd, append([]string{"status", "active, suspended or expired"}, pagingFlags...)...)
	return cmd
}

func seatsCommand(f *flags) *cobra.Command {
	var q query
	cmd := managing(f, "seats DOMAIN", "List who sits in a domain's license", func(r remote) error {
		return get(r, q.on(r.license("seats")), func(list api.SeatList) {
			table(r.printer, list.Seats, "No seat is taken.", "EMAIL\tSINCE", func(s api.Seat) []string { return []string{s.Email, when(&s.CreatedAt)} })
			r.more(list.NextOffset)
		})
	})
	q = queryFlags(cmd, pagingFlags...)
	return cmd
}

func refusalsCommand(f *flags) *cobra.Command {
	var q query
	cmd := managing(f, "refusals", "List who was turned away lately, and what would let each in", func(r remote) error {
		return get(r, q.on(api.LicensesPath+"/refusals"), func(list api.RefusalList) {
			table(r.printer, list.Refusals, "Nobody is waiting.", "EMAIL\tREASON\tTIMES\tLAST\tTO LET THEM IN", func(refusal api.Refusal) []string {
				return []string{refusal.Email, refusal.Reason, fmt.Sprint(refusal.Times), when(&refusal.At), remedy(refusal.Reason, refusal.Email, refusal.License)}
			})
			r.more(list.NextOffset)
		})
	})
	q = queryFlags(cmd, pagingFlags...)
	return cmd
}
