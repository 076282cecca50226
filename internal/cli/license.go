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

// licensePath returns a path under the license whose id, email or domain is the first argument.
func (r remote) licensePath(segments ...string) string {
	license := apiclient.Path(api.LicensesPath, r.args[0])
	return apiclient.Path(license, segments...)
}

func licenseCommand(f *flags) *cobra.Command {
	return group("license", "Manage licenses, each named by its email, domain or id",
		overviewCommand(f),
		grantCommand(f),
		listLicensesCommand(f),
		updateLicenseCommand(f),
		renewCommand(f),
		managing(f, "show LICENSE", "Show a license", showLicense),
		managing(f, "suspend LICENSE", "Stop a license at once, until it is reinstated", suspendLicense),
		managing(f, "reinstate LICENSE", "Lift a suspension", reinstateLicense),
		managing(f, "revoke LICENSE", "Delete a license", revokeLicense),
		managing(f, "unbind EMAIL", "Let the next sign-in with this email take over its account and license", unbind),
		managing(f, "free DOMAIN EMAIL", "Free a person's seat", freeSeat),
		historyCommand(f),
		seatsCommand(f),
		refusalsCommand(f),
		importLicensesCommand(f),
		exportCommand(f),
		personalDataCommand(f),
		eraseCommand(f),
	)
}

func showLicense(r remote) error { return get(r, r.licensePath(), r.licenseFields) }

func suspendLicense(r remote) error { return r.changeLicense(api.LicenseChange{Status: "suspended"}) }

func reinstateLicense(r remote) error { return r.changeLicense(api.LicenseChange{Status: "active"}) }

func revokeLicense(r remote) error {
	return send(r, http.MethodDelete, r.licensePath(), struct{}{}, func(revoked api.Revoked) {
		r.line("Revoked the license of", r.args[0])
		r.warn(revoked.Warnings)
	})
}

func unbind(r remote) error {
	return change(r, http.MethodPost, r.licensePath("unbind"), struct{}{}, "Unbound", r.args[0])
}

func freeSeat(r remote) error {
	email := r.args[1]
	return r.remove(r.licensePath("seats", email), "Freed the seat of", email)
}

func updateLicenseCommand(f *flags) *cobra.Command {
	var edit api.LicenseChange
	cmd := managing(f, "update LICENSE", "Change a license's terms", func(r remote) error {
		return r.changeLicense(edit)
	})
	termFlags(cmd, &edit)
	return cmd
}

func (r remote) changeLicense(edit api.LicenseChange) error {
	return send(r, http.MethodPatch, r.licensePath(), edit, r.licenseFields)
}

func termFlags(cmd *cobra.Command, edit *api.LicenseChange) {
	asText := func(text string) (string, error) { return text, nil }
	asList := func(text string) ([]string, error) { return strings.Fields(strings.ReplaceAll(text, ",", " ")), nil }
	nullableFlag(cmd, &edit.Seats, "seats", "for a domain, the `number` of people", wholeNumber)
	nullableFlag(cmd, &edit.Plan, "plan", "the plan's `name`", asText)
	nullableFlag(cmd, &edit.MonthlyCalls, "monthly-calls",
		"the `number` of tool calls a month, in place of the plan's", wholeNumber)
	nullableFlag(cmd, &edit.Note, "note", "`text` for administrators", asText)
	nullableFlag(cmd, &edit.Workspaces, "workspaces", "the only `slugs` that it opens", asList)
	untilFlag(cmd, edit)
}

func untilFlag(cmd *cobra.Command, edit *api.LicenseChange) {
	cmd.Flags().Func("until", "its last `day` (UTC), a time, or never", func(text string) error {
		expires, err := licensefile.ParseExpiry(text)
		if expires.IsZero() {
			edit.ExpiresAt = api.Given[int64](nil)
		} else {
			edit.ExpiresAt = api.Given(new(expires.Unix()))
		}
		return err
	})
}

func grantCommand(f *flags) *cobra.Command {
	const short = "Give a person a license, or a domain one with --seats"
	var (
		wanted    api.LicenseChange
		lifetime  int64
		suspended bool
	)
	cmd := managing(f, "grant EMAIL_OR_DOMAIN", short, func(r remote) error {
		holder := r.args[0]
		switch {
		case strings.Index(holder, "@") > 0: // A domain may be written with an @ before it.
			wanted.Email = api.Given(&holder)
		case wanted.Seats.Given:
			wanted.Domain = api.Given(&holder)
		default:
			return fmt.Errorf("%q is not an address like ana@example.com. For a domain, give --seats", holder)
		}
		if suspended {
			wanted.Status = "suspended"
		}
		if lifetime > 0 {
			wanted.ExpiresAt = api.Given(new(time.Now().Unix() + lifetime))
		}
		return send(r, http.MethodPost, api.LicensesPath, wanted, func(l api.License) {
			r.line("Granted a license to", holderOf(l), "("+l.Status+")")
			r.warn(l.Warnings)
		})
	})
	termFlags(cmd, &wanted)
	cmd.Flags().BoolVar(&suspended, "suspended", false,
		"start it suspended, which shuts one person out of their domain's license")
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
			return r.extendLicense(extra)
		}
		return r.changeLicense(edit)
	})
	untilFlag(cmd, &edit)
	lifetimeFlag(cmd, &extra, "for", "the `time` to add to its end, or to now if that has passed, such as 365d")
	cmd.MarkFlagsOneRequired("until", "for")
	cmd.MarkFlagsMutuallyExclusive("until", "for")
	return cmd
}

// extendLicense adds seconds to the license's end, or to now if that has passed.
func (r remote) extendLicense(seconds int64) error {
	current, err := apiclient.Get[api.License](r.ctx, r.Client, r.licensePath())
	if err != nil {
		return err
	}
	if current.Body.ExpiresAt == nil {
		return errors.New("this license does not expire. To give it an end, use --until")
	}
	end := max(*current.Body.ExpiresAt, time.Now().Unix()) + seconds
	return r.changeLicense(api.LicenseChange{ExpiresAt: api.Given(&end)})
}

// holderOf returns whom a license is for: an email or a domain.
func holderOf(l api.License) string { return cmp.Or(l.Email, l.Domain) }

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
	p.fields(
		"License", holderOf(l),
		"Id", l.ID,
		"Status", l.Status,
		"Seats", seatsOf(l),
		"Plan", l.Plan,
		"Expires", when(l.ExpiresAt),
		"Monthly calls", calls,
		"Workspaces", workspaces,
		"Bound to", l.Subject,
		"Note", l.Note,
		"Source", l.Source+". "+l.Why,
	)
	if len(l.Sources) > 1 {
		p.line()
		sourceTable.print(p, l.Sources)
	}
	p.warn(l.Warnings)
}

var sourceTable = table[api.LicenseSource]{
	header: "SOURCE\tPLAN\tENDS\tWHY",
	cells: func(s api.LicenseSource) []string {
		return []string{strings.TrimSpace(s.Source + " " + s.Ref), s.Plan, when(s.ExpiresAt), s.Why}
	},
}

var licenseTable = table[api.License]{
	header: "LICENSE\tSTATUS\tSEATS\tPLAN\tEXPIRES\tNOTE",
	cells: func(l api.License) []string {
		return []string{holderOf(l), l.Status, seatsOf(l), planOf(l), when(l.ExpiresAt), shorten(l.Note)}
	},
	ifEmpty: `No licenses found. Grant one with "tollgate license grant EMAIL".`,
}

func listLicensesCommand(f *flags) *cobra.Command {
	q := query{}
	cmd := managing(f, "list [TEXT]", "List licenses, or those whose email or domain holds TEXT", func(r remote) error {
		return get(r, q.on(api.LicensesPath, "q", r.optionalArg(0)), func(list api.LicenseList) {
			licenseTable.print(r.printer, list.Licenses)
			r.more(list.NextOffset)
		})
	})
	q.flag(cmd, "status", "active, suspended, expired, trial or lapsing")
	q.pagingFlags(cmd)
	return cmd
}

func historyCommand(f *flags) *cobra.Command {
	q := query{}
	cmd := managing(f, "history LICENSE", "List the changes to a license, newest first", func(r remote) error {
		return get(r, q.on(r.licensePath("history")), func(list api.AuditList) {
			auditTable.print(r.printer, list.Entries)
			r.more(list.NextOffset)
		})
	})
	q.pagingFlags(cmd)
	return cmd
}

var seatTable = table[api.Seat]{
	header:  "EMAIL\tSINCE",
	cells:   func(s api.Seat) []string { return []string{s.Email, when(&s.CreatedAt)} },
	ifEmpty: "No seat is taken.",
}

func seatsCommand(f *flags) *cobra.Command {
	q := query{}
	cmd := managing(f, "seats DOMAIN", "List who sits in a domain's license", func(r remote) error {
		return get(r, q.on(r.licensePath("seats")), func(list api.SeatList) {
			seatTable.print(r.printer, list.Seats)
			r.more(list.NextOffset)
		})
	})
	q.pagingFlags(cmd)
	return cmd
}

var refusalTable = table[api.Refusal]{
	header: "EMAIL\tREASON\tTIMES\tLAST\tTO LET THEM IN",
	cells: func(r api.Refusal) []string {
		return []string{r.Email, r.Reason, fmt.Sprint(r.Times), when(&r.At), remedy(r.Reason, r.Email, r.License)}
	},
	ifEmpty: "Nobody is waiting.",
}

func refusalsCommand(f *flags) *cobra.Command {
	q := query{}
	cmd := managing(f, "refusals", "List who was turned away lately, and what would let each in", func(r remote) error {
		return get(r, q.on(api.LicensesPath+"/refusals"), func(list api.RefusalList) {
			refusalTable.print(r.printer, list.Refusals)
			r.more(list.NextOffset)
		})
	})
	q.pagingFlags(cmd)
	return cmd
}
