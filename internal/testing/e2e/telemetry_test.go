//go:build linux

package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/protobuf/proto"
)

func TestMetricsAreForAdminsAndNoClientChoosesALabel(t *testing.T) {
	t.Parallel()
	w := start(t, allowLoopback, serving(newMock(t, "t").as("up")))
	w.person("ana@example.com").call("up__t").expect(200)
	bo := w.user("bo")
	tm := bo.team("Canary")
	tm.link(bo.publish("canary", newMock(t, "canary"), ""), "")
	tm.agent().call("canary__canary").expect(200)
	for _, path := range []string{"/canary", "/ws/canary/canary", "/api/canary", "/.well-known/oauth-protected-resource/canary"} {
		send(t, "CANARY", w.url+path, "")
		send(t, "GET", w.url+path, "", "Host", "canary.example")
		send(t, "GET", w.url+path, "")
	}
	send(t, "GET", w.url+"/metrics", "", "X-API-Key", adminKey).expect(200)
	metrics := send(t, "GET", w.url+"/metrics", "", "Authorization", "Bearer "+adminKey, "Host", "10.0.0.7:8080").expect(200,
		`tollgate_tool_call_seconds_count{outcome="ok",server="up"} 1`, `tollgate_tool_call_seconds_count{outcome="ok",server="(registry)"} 1`,
		`tollgate_http_requests_total{route="/ws/:slug",status="200"} 1`, `tollgate_license_requests_total{answered="true"}`).body()
	for line := range strings.Lines(metrics) {
		if !strings.HasPrefix(line, "#") {
			startsWith(t, line, "tollgate_")
		}
		lacks(t, strings.ToLower(line), "canary")
	}
}

func TestEachRefusalIsLoggedWithItsReasonAndRequestID(t *testing.T) {
	t.Parallel()
	w := start(t)
	for reason, refused := range map[string]*response{
		"The token is not known": w.client("/mcp", "mwt_x").with("X-Request-Id", "from-the-proxy").ping(),
		"has no license":         w.client("/mcp", w.jwt("bo@example.com", "/mcp")).with("X-Request-Id", "not fit").ping(),
		"Parse error":            w.agent().post("{"),
		"allowed_origins":        send(t, "GET", w.url+"/mcp", "", "Origin", "https://other.example"),
		"name is required":       w.admin("POST", workspaces+"/default/tokens", "{}"),
	} {
		id := refused.header.Get("X-Request-Id")
		logged := ""
		for line := range strings.Lines(w.log.String()) {
			if strings.Contains(line, "msg=refused") && strings.HasSuffix(line, " request_id="+id+"\n") {
				logged += line
			}
		}
		contains(t, logged, reason)
		// Only the request with the unknown token brought an id that is fit to keep.
		if refused.status == 401 {
			equal(t, id, "from-the-proxy")
		} else {
			differs(t, id, "from-the-proxy")
		}
	}
}

func TestTraceIsCarriedOnToTheServerOnlyWhenAskedFor(t *testing.T) {
	t.Parallel()
	const trace, other = "4bf92f3577b34da6a3ce929d0e0e4736", "11111111111111111111111111111111"
	parent := func(trace string) string { return "00-" + trace + "-00f067aa0ba902b7-01" }
	up := newMock(t, "t")
	start(t, serving(up.as("up"))).agent().with("Traceparent", parent(trace)).call("up__t").has("result.structuredContent._meta", "")
	equal(t, up.received("tools/call")[0].request.Header.Get("Traceparent"), "")

	spans := make(chan [3]string, 999)
	endpoint := serve(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var export collector.ExportTraceServiceRequest
		equal(t, proto.Unmarshal(must(io.ReadAll(r.Body)), &export), nil)
		for _, span := range export.ResourceSpans[0].ScopeSpans[0].Spans {
			tell(spans, [3]string{span.Name, hex.EncodeToString(span.TraceId), hex.EncodeToString(span.SpanId)})
		}
	}))
	server := runBinary(t, t.TempDir(), servingURL(up.url), "OTEL_EXPORTER_OTLP_ENDPOINT="+endpoint)
	agent := server.agent().with("Traceparent", parent(trace), "Baggage", "a=b")
	carried := agent.call("up__t").text("result.structuredContent._meta.traceparent")
	sent := up.received("tools/call")[1].request.Header
	equal(t, sent.Get("Traceparent")+sent.Get("Baggage"), carried)
	agent.call("up__t", `"_meta":{"traceparent":"`+parent(other)+`"}`).expect(200, "00-"+other)
	server.stop()
	close(spans)
	var found []string
	for span := range spans {
		if span[1] == trace {
			found = append(found, span[0])
			// The server is told of the call's own span, and of no other.
			if asParent := "00-" + trace + "-" + span[2] + "-01"; span[0] == "tools/call t" {
				equal(t, carried, asParent)
			} else {
				differs(t, carried, asParent)
			}
		}
	}
	equal(t, strings.Join(found, ", "), "tools/call t, POST /mcp, POST /mcp")
	newShell(t, "OTEL_TRACES_EXPORTER=zipkin").fail("serve --listen 127.0.0.1:0", "otlp and none")
}

// writeCertificate makes a self-signed one for mcp.example.com, and returns a client that trusts it alone.
func writeCertificate(t *testing.T, dir string) *http.Client {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{DNSNames: []string{"mcp.example.com"}, NotAfter: time.Now().Add(time.Hour)}
	der := must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	for name, block := range map[string]*pem.Block{"cert.pem": {Type: "CERTIFICATE", Bytes: der}, "key.pem": {Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))}} {
		equal(t, os.WriteFile(filepath.Join(dir, name), pem.EncodeToMemory(block), 0o600), nil)
	}
	roots := x509.NewCertPool()
	roots.AddCert(must(x509.ParseCertificate(der)))
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, ServerName: "mcp.example.com"}, ForceAttemptHTTP2: true}}
	t.Cleanup(client.CloseIdleConnections)
	return client
}

func TestTLSServesHTTP2AndARenewedCertificateAfterSIGHUP(t *testing.T) {
	t.Parallel()
	sh := newShell(t, "TOLLGATE_ADMIN_KEY="+adminKey)
	first := writeCertificate(t, sh.dir)
	server := runBinary(t, sh.dir, servingURL(newMock(t, "t").url)+"tls: {cert: cert.pem, key: key.pem}")
	token := sh.run("workspace token create default --name a", `(?s)(mwt_[\w-]+).*"url": "https://`)
	equal(t, callOnce(first, server.URL+"/mcp", "up__t", token, 1), "ok")
	reply, err := first.Do(must(http.NewRequestWithContext(bounded(t), http.MethodGet, server.URL+"/healthz", http.NoBody)))
	equal(t, err, nil)
	defer reply.Body.Close()
	equal(t, reply.Proto, "HTTP/2.0")

	renewed := writeCertificate(t, sh.dir)
	sh.fail("workspace list", "SIGHUP")
	server.Signal(syscall.SIGHUP)
	server.Await("reloaded")
	equal(t, callOnce(renewed, server.URL+"/mcp", "up__t", token, 1), "ok")
	equal(t, os.Remove(filepath.Join(sh.dir, "key.pem")), nil)
	sh.fail("serve --listen 127.0.0.1:0", "tls.cert and tls.key: open key.pem")
}
