package cli

import (
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func licenseKeyCommand(f *flags) *cobra.Command {
	return group("license-key", "Make, list, revoke and redeem license keys",
		issueLicenseKeysCommand(f),
		listLicenseKeysCommand(f),
		managing(f, "revoke ID", "Revoke a key, and take back what it has given", revokeLicenseKey),
		managing(f, "redeem KEY", "Get or extend your license with a key", redeemLicenseKey),
	)
}

func issueLicenseKeysCommand(f *flags) *cobra.Command {
	var order api.NewLicenseKeys
	cmd := managing(f, "create --plan PLAN", "Make keys, and print each on a line, once", func(r remote) error {
		return send(r, http.MethodPost, api.LicenseKeysPath, order, func(issued api.IssuedLicenseKeys) {
			for _, key := range issued.Keys {
				r.line(key)
			}
		})
	})
	cmd.Flags().StringVar(&order.Plan, "plan", "", "the plan's `name`")
	optionalNumber(cmd, &order.Days, "days", "the `number` of days that each gives (default: for ever)")
	optionalNumber(cmd, &order.Count, "count", "the `number` of keys (default 1)")
	cmd.Flags().StringVar(&order.Note, "note", "", "`text` for administrators")
	return cmd
}

var licenseKeyTable = table[api.LicenseKey]{
	header: "ID\tKEY\tPLAN\tDAYS\tSTATUS\tREDEEMED BY\tNOTE",
	cells: func(k api.LicenseKey) []string {
		days := "for ever"
		if k.Days != nil {
			days = fmt.Sprint(*k.Days)
		}
		return []string{k.ID, k.Prefix + "…", k.Plan, days, k.Status, k.RedeemedBy, shorten(k.Note)}
	},
	ifEmpty: `No license keys. Make some with "tollgate license-key create".`,
}

func listLicenseKeysCommand(f *flags) *cobra.Command {
	q := query{}
	cmd := managing(f, "list", "List license keys", func(r remote) error {
		return get(r, q.on(api.LicenseKeysPath), func(list api.LicenseKeyList) {
			licenseKeyTable.print(r.printer, list.Keys)
			r.more(list.NextOffset)
		})
	})
	q.pagingFlags(cmd)
	return cmd
}

func revokeLicenseKey(r remote) error {
	return r.remove(apiclient.Path(api.LicenseKeysPath, r.args[0]), "Revoked the key.")
}

func redeemLicenseKey(r remote) error {
	return send(r, http.MethodPost, api.RedeemPath, api.Redemption{Key: r.args[0]}, func(l api.OwnLicense) {
		r.line("Redeemed the key. Your license is now:")
		r.fields("Plan", l.Plan, "Expires", when(l.ExpiresAt))
	})
}
