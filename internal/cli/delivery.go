package cli

import (
	"net/http"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

func deliveryCommand(f *flags) *cobra.Command {
	return group("delivery", "See the mails and webhooks that have failed, and send them again",
		listDeliveriesCommand(f),
		managing(f, "resend ID", "Try a delivery again now", resendDelivery),
	)
}

var deliveryTable = table[api.Delivery]{
	header: "ID\tTO\tWHAT\tNEXT TRY\tERROR",
	cells: func(d api.Delivery) []string {
		return []string{d.ID, d.Recipient, d.Subject, when(d.NextAt), shorten(d.Error)}
	},
	ifEmpty: "No delivery has failed.",
}

func listDeliveriesCommand(f *flags) *cobra.Command {
	q := query{}
	cmd := managing(f, "list", "List failed deliveries", func(r remote) error {
		return get(r, q.on(api.DeliveriesPath), func(list api.DeliveryList) {
			deliveryTable.print(r.printer, list.Deliveries)
			r.more(list.NextOffset)
		})
	})
	q.pagingFlags(cmd)
	return cmd
}

func resendDelivery(r remote) error {
	path := apiclient.Path(api.DeliveriesPath, r.args[0], "resend")
	return change(r, http.MethodPost, path, struct{}{}, "It is being sent again.")
}
