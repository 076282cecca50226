package edge

import (
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/wellknown"
)

// guard keeps out web pages that were not invited, including those that rebind their own name to this address.
// MCP, Streamable HTTP, Security: a server must check the Origin header, against DNS rebinding.
type guard struct {
	publicHost string
	hosts      []string
	origins    []string
	// anyHost lists the paths that may be reached by address.
	anyHost []string
	// anyOrigin lists the paths that any page may call.
	anyOrigin []string
}

const (
	exposedHeaders = "WWW-Authenticate, Mcp-Session-Id, Mcp-Protocol-Version, Retry-After, X-Request-Id"
	usualHeaders   = "Authorization, Content-Type, Mcp-Session-Id, Mcp-Protocol-Version, Mcp-Method, Mcp-Name"
)

func newGuard(options Options) *guard {
	settings := options.Settings
	_, publicHost, _ := strings.Cut(settings.PublicURL, "://")
	g := &guard{
		publicHost: publicHost,
		hosts:      []string{hostname(publicHost)},
		origins:    append([]string{settings.PublicURL}, settings.AllowedOrigins...),
		anyHost:    options.AnyHost,
		anyOrigin:  options.AnyOrigin,
	}
	for _, host := range settings.AllowedHosts {
		g.hosts = append(g.hosts, hostname(host))
	}
	return g
}

func (g *guard) check(c echo.Context, next echo.HandlerFunc) error {
	request := c.Request()
	if !g.allowsHost(request.Host) && !g.takesAnyHost(request.URL.Path) {
		return fault.New(fault.Forbidden,
			"The host %.100q is not this server's. Set public_url, or add it to allowed_hosts", request.Host)
	}
	origin := request.Header.Get("Origin")
	if origin == "" {
		return next(c)
	}

	header := c.Response().Header()
	header.Add("Vary", "Origin")
	isPublic := strings.HasPrefix(request.URL.Path, wellknown.Path) || slices.Contains(g.anyOrigin, request.URL.Path)
	if !isPublic && !g.allowsOrigin(origin) {
		return fault.New(fault.Forbidden, "The origin %.100q may not call this server. Add it to allowed_origins", origin)
	}
	header.Set("Access-Control-Allow-Origin", origin)
	header.Set("Access-Control-Expose-Headers", exposedHeaders)
	if request.Method == http.MethodOptions {
		return answerPreflight(c)
	}
	return next(c)
}

func answerPreflight(c echo.Context) error {
	// Mcp-Param-* names are open-ended, so an allowed origin may send whichever headers it asks for.
	allowed := usualHeaders
	if asked := c.Request().Header.Get("Access-Control-Request-Headers"); asked != "" {
		allowed += ", " + asked
	}
	header := c.Response().Header()
	header.Set("Access-Control-Allow-Methods", "GET, POST, PATCH, DELETE")
	header.Set("Access-Control-Allow-Headers", allowed)
	header.Set("Access-Control-Max-Age", "3600")
	return c.NoContent(http.StatusNoContent)
}

func (g *guard) takesAnyHost(path string) bool {
	return isForMonitors(path) || slices.Contains(g.anyHost, path)
}

func (g *guard) allowsHost(host string) bool {
	return host == g.publicHost || slices.Contains(g.hosts, hostname(host)) || IsLoopback(host)
}

func (g *guard) allowsOrigin(origin string) bool {
	for _, allowed := range g.origins {
		if allowed == "*" || strings.EqualFold(allowed, origin) {
			return true
		}
	}
	parsed, err := url.Parse(origin)
	return err == nil && IsLoopback(parsed.Host)
}

// hostname spells a host in one way: in lower case, with no port and no final dot.
func hostname(host string) string {
	name := (&url.URL{Host: host}).Hostname()
	return strings.TrimSuffix(strings.ToLower(name), ".")
}

// IsLoopback reports whether a host, with or without a port, names this machine only.
func IsLoopback(host string) bool { return names.IsLoopback(hostname(host)) }

// clientAddress finds who has sent a request. It believes X-Forwarded-For only as far as these proxies have written it.
func clientAddress(trustedProxies []string) echo.IPExtractor {
	trusted := []echo.TrustOption{echo.TrustLoopback(false), echo.TrustLinkLocal(false), echo.TrustPrivateNet(false)}
	for _, text := range trustedProxies {
		_, proxies, _ := net.ParseCIDR(text) // The settings have been checked.
		trusted = append(trusted, echo.TrustIPRange(proxies))
	}
	return echo.ExtractIPFromXFFHeader(trusted...)
}
