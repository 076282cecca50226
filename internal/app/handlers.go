package app

import (
	"maps"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/gateway"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/wire"
	"github.com/tollgate-mcp/tollgate/wellknown"
)

// This file serves the routes that are too small for a package of their own.

// serveMetrics takes an administrator's key.
func (a *App) serveMetrics() echo.HandlerFunc {
	a.metrics.Gauge("open_streams", "Streams that only listen, and calls held for an answer.", a.Gateway.OpenStreams)
	a.metrics.Gauge("call_records_unsaved", "Call records that are in memory only.", a.Recorder.Unsaved)
	a.metrics.Counter("call_records_dropped_total",
		"Call records that were dropped while the store was behind.", a.Recorder.Dropped)
	handler := a.metrics.Handler()
	return func(c echo.Context) error {
		if err := a.requireAdministrator(c); err != nil {
			return err
		}
		handler.ServeHTTP(c.Response(), c.Request())
		return nil
	}
}

func (a *App) requireAdministrator(c echo.Context) error {
	credential := auth.Credential(c.Request().Header)
	// The settings' own key needs no database, so that metrics can be read while that is down.
	if a.Auth.IsAdminKey(credential) {
		return nil
	}
	pass, err := a.Gate.Admit(c.Request().Context(), credential, auth.API)
	if fault.Is(err, fault.Unauthenticated) {
		c.Response().Header().Set("WWW-Authenticate", wellknown.Challenge{Realm: "tollgate"}.String())
	}
	if err == nil && !pass.Caller.Admin {
		return fault.New(fault.Forbidden, "Only an administrator can read the metrics")
	}
	return err
}

func (a *App) readSigned(c echo.Context) (license.Signed, error) {
	body, err := edge.ReadBody(c.Request(), a.Settings.Limits.ManagementBody, "management_body")
	return license.Signed{Header: c.Request().Header, Body: body}, err
}

func (a *App) serveLicenseCheck(c echo.Context) error {
	request, err := a.readSigned(c)
	if err != nil {
		return err
	}
	answer, err := a.Licenses.RespondToGateway(c.Request().Context(), request)
	if err != nil {
		return err
	}
	maps.Copy(c.Response().Header(), answer.Header)
	return c.JSONBlob(http.StatusOK, answer.Body)
}

func (a *App) serveWebhook(c echo.Context) error {
	request, err := a.readSigned(c)
	if err != nil {
		return err
	}
	input := func() (wire.Raw, error) { return edge.JSONBody(request.Body, a.Settings.Limits.JSONDepth) }
	started, err := a.Triggers.Deliver(c.Request().Context(), c.Param("id"), request, input)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusAccepted, map[string]bool{"started": started})
}

// limitWriting cuts off a client that does not read its answer.
func (a *App) limitWriting(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		edge.LimitWriting(c.Response(), a.Settings.Limits.ClientTimeout)
		return next(c)
	}
}

// hideFromTokenClients keeps a client whose token was refused from starting a sign-in, which would not mend it.
func hideFromTokenClients(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if !admission.SeeksSignInWithToken(c.Request().Header) {
			return next(c)
		}
		c.Response().Header().Set("Cache-Control", "no-store") // Other clients must not get this answer from a cache.
		return fault.New(fault.NotFound, "A client that sends an mwt_ token does not sign in")
	}
}

func (a *App) serveMetadata(c echo.Context) error {
	resourcePath := strings.TrimPrefix(c.Request().URL.Path, wellknown.Path)
	metadata, err := a.Gate.Metadata(c.Request().Context(), resourcePath)
	if err != nil {
		return err
	}
	metadata.ServeHTTP(c.Response(), c.Request())
	return nil
}

// serveRegistration registers nobody. It tells a client that has come this far why its token was refused.
func (a *App) serveRegistration(c echo.Context) error {
	ctx := c.Request().Context()
	err := a.Gate.RefuseRegistration(ctx, c.Request().Header)
	if err == nil {
		return echo.ErrNotFound
	}
	refusal := a.Gate.Refuse(ctx, c.Response().Header(), auth.Resource{Path: admission.RegisterPath}, err)
	// RFC 7591 §3.2.2 gives the form. Clients show the description.
	return c.JSON(refusal.Status(), map[string]string{"error": wellknown.InvalidToken, "error_description": refusal.Message})
}

// guideAstray runs before the routes, because some of the URLs that MCP clients are wrongly given are the dashboard's.
func (a *App) guideAstray(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if !gateway.IsAstray(c.Request()) {
			return next(c)
		}
		c.Response().Status = a.Gateway.ServeAstray(c.Response().Writer, c.Request())
		return nil
	}
}

// serveIdentityKeys publishes the keys with which a server checks who is calling it.
func (a *App) serveIdentityKeys(c echo.Context) error {
	return c.JSONBlob(http.StatusOK, a.witness.Keys)
}
