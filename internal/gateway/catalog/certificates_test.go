package catalog_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"log/slog"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func writePEM(t *testing.T, kind string, der []byte) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "file.pem")
	// This is how Notepad saves it.
	text := "\ufeff" + strings.ReplaceAll(string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})), "\n", "\r\n")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

func TestServerHasItsOwnAuthorityAndClientCertificate(t *testing.T) {
	server := httptest.NewUnstartedServer(install.Echoing("echo"))
	server.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	server.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	server.StartTLS()
	defer server.Close()
	certificate := writePEM(t, "CERTIFICATE", server.Certificate().Raw)
	der, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	key := writePEM(t, "PRIVATE KEY", der)

	client := install.Start(t, install.Set(func(c *config.Config) {
		c.Workspaces[config.DefaultWorkspace] = config.Workspace{Servers: []config.Server{
			{Slug: "whole", URL: server.URL, CAFile: certificate, CertFile: certificate, KeyFile: key},
			{Slug: "anonymous", URL: server.URL, CAFile: certificate},
			{Slug: "untrusting", URL: server.URL, CertFile: certificate, KeyFile: key},
			{Slug: "mistaken", URL: server.URL, CAFile: key},
		}}
	})).Agent()
	wantTools(t, client, "whole__echo")
	wantProblem(t, client, `anonymous\" cannot be reached: it wants a client certificate`)
	wantProblem(t, client, `untrusting\" cannot be reached: its TLS certificate is not trusted`)
	wantProblem(t, client, `mistaken\" cannot be reached: its ca_file, cert_file or key_file cannot be read`)
}
