package apiserver

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humaecho"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// passKey finds the gate's pass in a request's context.
type passKey struct{}

// passIn returns the pass that admit left in the context.
func passIn(ctx context.Context) *admission.Pass {
	if pass, ok := ctx.Value(passKey{}).(*admission.Pass); ok {
		return pass
	}
	return &admission.Pass{}
}

func callerIn(ctx context.Context) auth.Caller { return passIn(ctx).Caller }

// admit runs before every route. It identifies the caller, takes a place among their running requests, and only then
// reads the body.
func (h *handlers) admit(r route, ctx huma.Context, next func(huma.Context)) {
	c := humaecho.UnwrapV4(ctx)
	request := c.Request()
	header := c.Response().Header()
	edge.LimitWriting(c.Response(), h.Settings.Limits.ClientTimeout)
	header.Set("Cache-Control", "no-store")
	refuse := func(err error) {
		problem := r.problem(h.Gate.Refuse(request.Context(), header, auth.API, err))
		_ = c.JSON(problem.GetStatus(), problem) // Only a client that left can make this fail.
	}

	pass, err := h.identify(request, r.openTo, ctx.Param("id"))
	if err != nil {
		refuse(err)
		return
	}

	account := pass.Caller.Account()
	running := h.Shares.Management
	if pass.Caller.Token != nil {
		// Agents must not use up the places that people need to manage them.
		running = h.Shares.Requests
	}
	if err := running.Take(account, 1); err != nil {
		refuse(err)
		return
	}
	defer running.Free(account, 1)

	h.Shares.ChargeBody(request, account)
	if !r.takesFile {
		if err := h.readJSON(request); err != nil {
			refuse(err)
			return
		}
	}
	next(huma.WithValue(ctx, passKey{}, &pass))
}

func (h *handlers) identify(request *http.Request, openTo audience, workspaceRef string) (admission.Pass, error) {
	credential := auth.Credential(request.Header)
	switch {
	case openTo == anyone && credential == "":
		return admission.Pass{}, nil
	case openTo == agents && strings.HasPrefix(credential, auth.TokenPrefix):
		pass, err := h.Gate.AdmitToken(request.Context(), credential, workspaceRef)
		if err != nil {
			return admission.Pass{}, err
		}
		return pass, h.Gate.Count(&pass)
	}
	pass, err := h.admitAccount(request.Context(), credential, openTo)
	if err != nil {
		return admission.Pass{}, err
	}
	return pass, h.Gate.CountManagement(pass.Caller, request.Method == http.MethodDelete)
}

func (h *handlers) admitAccount(ctx context.Context, credential string, openTo audience) (admission.Pass, error) {
	if openTo == unlicensed {
		return h.Gate.AdmitUnlicensed(ctx, credential)
	}
	return h.Gate.Admit(ctx, credential, auth.API)
}

// readJSON bounds the body, and takes it as JSON whatever its label, since curl -d calls it a form.
func (h *handlers) readJSON(request *http.Request) error {
	body, err := edge.ReadBody(request, h.Settings.Limits.ManagementBody, "management_body")
	if err != nil {
		return err
	}
	body, err = edge.JSONBody(body, h.Settings.Limits.JSONDepth)
	if err != nil {
		return err
	}
	request.Body = io.NopCloser(bytes.NewReader(body))
	request.Header.Set("Content-Type", wire.MediaJSON)
	return nil
}
