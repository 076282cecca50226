package edge

import (
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/wellknown"
)

// guard keeps out web pages that were not invited, including those that rebind their own name to this address.
type guard struct {
	publicHost string
	hosts      []string
	origins    []string
	// anyHost lists the paths that are reached by address, such as a probe's.
	anyHost []string
}

func newGuard(settings config.Config, anyHost []string) *guard {
	_, publicHost, _ := strings.Cut(settings.PublicURL, "://")
	g := &guard{anyHost: anyHost, publicHost: publicHost, hosts: []string{hostname(publicHost)}, origins: append([]string{settings.PublicURL}, settings.AllowedOrigins...)}
	for _, host := range settings.AllowedHosts {
		g.hosts = append(g.hosts, hostname(host))
	}
	return g
}

func (g *guard) check(c echo.Context, next echo.HandlerFunc) error {
	request, header := c.Request(), c.Response().Header()
	if !g.allowsHost(request.Host) && !slices.Contains(g.anyHost, request.URL.Path) {
		return fault.New(fault.Forbidden, "The host %.100q is not this server's. Set public_url, or add it to allowed_hosts", request.Host)
	}
	origin := request.Header.Get("Origin")
	if origin == "" {
		return next(c)
	}
	header.Add("Vary", "Origin")
	if !g.allowsOrigin(origin) && !strings.HasPrefix(request.URL.Path, wellknown.Path) {
		return fault.New(fault.Forbidden, "The origin %.100q may not call this server. Add it to allowed_origins", origin)
	}
	header.Set("Access-Control-Allow-Origin", origin)
	header.Set("Access-Control-Expose-Headers", "WWW-Authenticate, Mcp-Session-Id, Mcp-Protocol-Version, Retry-After, X-Request-Id")
	if request.Method != http.MethodOptions {
		return next(c)
	}
	header.Set("Access-Control-Allow-Methods", "GET, POST, PATCH, DELETE")
	// Mcp-Param-* names are open-ended, so an allowed origin may send whichever headers it asks for.
	header.Set("Access-Control-Allow-Headers", strings.TrimSuffix(usualHeaders+request.Header.Get("Access-Control-Request-Headers"), ", "))
	header.Set("Access-Control-Max-Age", "3600")
	return c.NoContent(http.StatusNoContent)
}

const usualHeaders = "Authorization, Content-Type, Mcp-Session-Id, Mcp-Protocol-Version, Mcp-Method, Mcp-Name, "

func (g *guard) allowsHost(host string) bool {
	return host == g.publicHost || slices.Contains(g.hosts, hostname(host)) || IsLoopback(host)
}

func (g *guard) allowsOrigin(origin string) bool {
	if slices.ContainsFunc(g.origins, func(allowed string) bool { return allowed == "*" || strings.EqualFold(allowed, origin) }) {
		return true
	}
	parsed, err := url.Parse(origin)
	return err == nil && IsLoopback(parsed.Host)
}

func hostname(host string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: host}).Hostname()), ".")
}

// IsLoopback reports whether a host, with or without a port, names this machine only.
func IsLoopback(host string) bool {
	name := hostname(host)
	if address, err := netip.ParseAddr(name); err == nil {
		return address.IsLoopback()
	}
	return name == "localhost"
}
