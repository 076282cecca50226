package apiserver

import (
	"context"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

var errOutsideIssuer = fault.New(fault.Conflict,
	"This needs oauth.issuer: builtin. Tollgate can neither list nor end another issuer's sign-ins")

type connectedClientsInput struct {
	Paging
	Email string `query:"email" doc:"Only this person's, for administrators"`
}

func (h *handlers) issuerRoutes() {
	handle(h, h.listConnectedClients, route{
		pattern: "GET " + api.ConnectedClientsPath,
		id:      "listConnectedClients",
		summary: "List the clients that you have signed in with",
		openTo:  unlicensed,
	})
	handle(h, h.disconnectClient, route{
		pattern: "DELETE " + api.ConnectedClientsPath + "/{id}",
		id:      "disconnectClient",
		summary: "End a client's sign-in",
		openTo:  unlicensed,
	})
	handle(h, h.signOut, route{
		pattern: "POST " + api.SignOutPath,
		id:      "signOut",
		summary: "Sign a person out of every client and browser",
		openTo:  unlicensed,
	})
	handle(h, h.rotateSigningKey, route{
		pattern: "POST " + api.RotateSigningKeyPath,
		id:      "rotateSigningKey",
		summary: "Replace the key that signs access tokens",
	})
}

func (h *handlers) listConnectedClients(
	ctx context.Context, by auth.Caller, in *connectedClientsInput,
) (api.ConnectedClientList, error) {
	if h.Issuer == nil {
		return api.ConnectedClientList{}, errOutsideIssuer
	}
	found, err := h.Issuer.Connected(ctx, by, in.Email, in.page())
	return api.ConnectedClientList{Clients: each(found, showConnectedClient), NextOffset: in.next(len(found))}, err
}

func showConnectedClient(c store.HeldConsent) api.ConnectedClient {
	return api.ConnectedClient{
		ID:          c.ID,
		Email:       c.Person.Email,
		Name:        c.ClientName,
		RedirectURI: c.RedirectURI,
		Resource:    c.Resource,
		CreatedAt:   c.CreatedAt.Unix(),
		RenewedAt:   c.RenewedAt.Unix(),
	}
}

func (h *handlers) disconnectClient(ctx context.Context, by auth.Caller, in *ByID) (api.Success, error) {
	if h.Issuer == nil {
		return succeeded(errOutsideIssuer)
	}
	return succeeded(h.Issuer.Disconnect(ctx, by, in.ID))
}

func (h *handlers) signOut(ctx context.Context, by auth.Caller, in *withBody[api.SignOut]) (api.Success, error) {
	if h.Issuer == nil {
		return succeeded(errOutsideIssuer)
	}
	return succeeded(h.Issuer.SignOut(ctx, by, in.Body.Email))
}

func (h *handlers) rotateSigningKey(ctx context.Context, by auth.Caller, _ *none) (api.Success, error) {
	if h.Issuer == nil {
		return succeeded(errOutsideIssuer)
	}
	return succeeded(h.Issuer.RotateKey(ctx, by))
}
