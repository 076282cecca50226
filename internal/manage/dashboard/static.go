package dashboard

import (
	"crypto/sha256"
	"encoding/hex"
	"io/fs"
	"net/http"
	"path"
	"sync"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
)

const staticPath = "/static/"

// staticTypes are listed because the system's own table may be missing or wrong.
var staticTypes = map[string]string{
	".css": "text/css; charset=utf-8",
	".js":  "text/javascript; charset=utf-8",
	".svg": "image/svg+xml",
}

// staticFingerprint changes when any static file does.
var staticFingerprint = sync.OnceValue(func() string {
	sum := sha256.New()
	paths, _ := fs.Glob(files, "static/*") // The pattern is well formed, and embedded files always read.
	for _, file := range paths {
		content, _ := files.ReadFile(file)
		sum.Write(content)
	}
	return hex.EncodeToString(sum.Sum(nil)[:6])
})

// Asset returns a static file's URL, which changes with its content, so that browsers may keep it for good.
func (*visit) Asset(name string) string { return staticPath + name + "?v=" + staticFingerprint() }

func (s *site) serveStatic(c echo.Context) error {
	name := c.Param("name")
	content, err := files.ReadFile("static/" + name)
	if err != nil {
		return echo.ErrNotFound
	}
	edge.LimitWriting(c.Response(), s.Settings.Limits.ClientTimeout)
	if c.QueryParam("v") == staticFingerprint() {
		c.Response().Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	return c.Blob(http.StatusOK, staticTypes[path.Ext(name)], content)
}
