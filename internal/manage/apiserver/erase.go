package apiserver

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

func (h *handlers) erasureRoutes() {
	handle(h, h.erasePerson, route{
		pattern: "POST " + api.ErasePath,
		id:      "erasePerson",
		summary: "Erase all that is stored about a person",
	})
}

func (h *handlers) erasePerson(ctx context.Context, by auth.Caller, in *withBody[api.Erasure]) (api.Success, error) {
	return succeeded(h.Accounts.Erase(ctx, by, in.Body.Email))
}
