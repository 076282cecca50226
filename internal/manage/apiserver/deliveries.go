package apiserver

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

func (h *handlers) deliveryRoutes() {
	handle(h, h.listDeliveries, route{
		pattern: "GET " + api.DeliveriesPath,
		id:      "listFailedDeliveries",
		summary: "List the mails and webhooks that have failed",
	})
	handle(h, h.resendDelivery, route{
		pattern: "POST " + api.DeliveriesPath + "/{id}/resend",
		id:      "resendDelivery",
		summary: "Try a delivery again now",
	})
}

func (h *handlers) listDeliveries(ctx context.Context, by auth.Caller, in *Paging) (api.DeliveryList, error) {
	found, err := h.Outbox.Failed(ctx, by, in.page())
	return api.DeliveryList{Deliveries: each(found, showDelivery), NextOffset: in.next(len(found))}, err
}

func showDelivery(d store.Delivery) api.Delivery {
	return api.Delivery{
		ID:        d.ID,
		Channel:   string(d.Channel),
		Recipient: d.Recipient,
		Subject:   d.Subject,
		Attempts:  d.Attempts,
		Error:     d.Error,
		CreatedAt: d.CreatedAt.Unix(),
		NextAt:    unixOrNull(d.DueAt),
	}
}

func (h *handlers) resendDelivery(ctx context.Context, by auth.Caller, in *ByID) (api.Success, error) {
	return succeeded(h.Outbox.Resend(ctx, by, in.ID))
}
