package web

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/gate"
	"github.com/tollgate-mcp/tollgate/internal/grant"
	"github.com/tollgate-mcp/tollgate/internal/keyring"
)

type Options struct {
	Settings config.Config
	Gate     *gate.Gate
	Grants   *grant.Keeper
	Master   keyring.Master
	API      http.Handler
	Issuer   http.RoundTripper
}

func Mount(*echo.Echo, Options) {}
