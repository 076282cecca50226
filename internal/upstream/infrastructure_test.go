package upstream

import (
	"compress/gzip"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/egress"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// sticky is a load balancer that sends a request with no cookie to its next instance.
func sticky(instances ...*fakeServer) http.Handler {
	var next atomic.Int64
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		chosen := int(next.Add(1)) % len(instances)
		if cookie, err := r.Cookie("instance"); err == nil {
			chosen, _ = strconv.Atoi(cookie.Value)
		}
		http.SetCookie(w, &http.Cookie{Name: "instance", Value: strconv.Itoa(chosen)})
		instances[chosen].ServeHTTP(w, r)
	})
}

func TestBalancerThatSticksByCookieLosesNoCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := &fakeServer{}, &fakeServer{}
		up := reach(t, sticky(a, b))
		for range 10 {
			up.call(ana, "session")
			up.call(bo, "session")
		}
		equal(t, "handshakes", a.seen.count(wire.MethodInitialize)+b.seen.count(wire.MethodInitialize), 2)
	})
}

func TestCookieNeverGoesWithAnotherCallersCall(t *testing.T) {
	for name, sessionless := range map[string]bool{"with sessions": false, "without": true} {
		inBubble(t, name, func(t *testing.T) {
			server := handling(wire.MethodCallTool, func(x *exchange) {
				http.SetCookie(x, &http.Cookie{Name: "user", Value: x.message.Params.Get("name").Text()})
				x.respond(fmt.Sprintf(`{"said":%q}`, x.request.Header.Get("Cookie")))
			})
			server.sessionless = sessionless
			up := reach(t, server, func(spec *config.Server, _ *Options) {
				spec.Headers = map[string]string{"Cookie": "given=1"}
			})
			up.call(ana, "ana")
			up.call(ana, "ana")
			equal(t, "bo's cookies", up.call(bo, "bo"), "given=1")
			if !sessionless {
				equal(t, "ana's cookies", up.call(ana, "ana"), "given=1; user=ana")
			}
		})
	}
}

func TestSessionKeepsOnlySoManyCookies(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		up := reach(t, handling(wire.MethodCallTool, func(x *exchange) {
			http.SetCookie(x, &http.Cookie{Name: "n" + string(x.message.ID), Value: "1"})
			x.respond(fmt.Sprintf(`{"said":"%d"}`, len(x.request.Cookies())))
		}))
		for range 60 {
			up.call(ana, "count")
		}
		equal(t, "cookies", up.call(ana, "count"), "50")
	})
}

func TestRetryAfterIsHonouredAndPassedOn(t *testing.T) {
	for name, refuse := range map[string]func(*exchange){
		"seconds": func(x *exchange) {
			x.Header().Set("Retry-After", "30")
			x.WriteHeader(http.StatusTooManyRequests)
		},
		"a date, by a clock that is wrong": func(x *exchange) {
			x.Header().Set("Date", "Sat, 19 Dec 2026 10:00:00 GMT")
			x.Header().Set("Retry-After", "Sat, 19 Dec 2026 10:00:30 GMT")
			x.WriteHeader(http.StatusServiceUnavailable)
		},
		"beside the server's own error": func(x *exchange) {
			x.Header().Set("Retry-After", "30")
			x.refuse(http.StatusTooManyRequests, -32000, "Slow down")
		},
	} {
		inBubble(t, name, func(t *testing.T) {
			server := &fakeServer{}
			server.on = map[string]func(*exchange){wire.MethodCallTool: func(x *exchange) {
				if server.seen.count(wire.MethodCallTool) == 1 {
					refuse(x)
					return
				}
				x.respond("{}")
			}}
			up := reach(t, server)
			toldToWait := func() string {
				err := up.errorOf(ana, "any")
				if failure, ok := errors.AsType[*Failure](err); ok {
					err = failure.RPCError()
				}
				if told, ok := errors.AsType[*wire.Error](err); ok {
					return string(told.Data.At("retry_after"))
				}
				return "no wait"
			}

			equal(t, "the wait", toldToWait(), "30")
			pass(29 * time.Second)
			equal(t, "the wait 29 s later", toldToWait(), "1")
			equal(t, "calls that reached the server", server.seen.count(wire.MethodCallTool), 1)
			equal(t, "another caller's error", up.errorOf(bo, "any"), nil)
			pass(time.Second)
			equal(t, "the wait 30 s later", toldToWait(), "no wait")
		})
	}
}

func TestReplyInGzipIsUnpackedWithinTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		up := reach(t, handling(wire.MethodCallTool, func(x *exchange) {
			size, _ := strconv.Atoi(x.message.Params.Get("name").Text())
			x.Header().Set("Content-Type", wire.MediaJSON)
			x.Header().Set("Content-Encoding", "gzip")
			packed := gzip.NewWriter(x)
			defer packed.Close()
			_, _ = io.WriteString(packed, x.response(`{"said":"`+strings.Repeat("a", size)+`"}`))
		}), func(_ *config.Server, options *Options) { options.Limits.UpstreamMessage = 1000 })
		equal(t, "the result", up.call(ana, "3"), "aaa")
		failsWith(t, up.errorOf(ana, "2000"), "limits.upstream_message")
	})
}

func TestRefusedSideRequestNeverFailsTheCall(t *testing.T) {
	refusals := map[string]func(*exchange){
		"an error":         func(x *exchange) { x.refuse(http.StatusOK, wire.CodeMethodNotFound, "No") },
		"a modern code":    func(x *exchange) { x.refuse(http.StatusBadRequest, wire.CodeHeaderMismatch, "No") },
		"rubbish":          func(x *exchange) { x.reply(http.StatusOK, "<html>") },
		"a cut connection": func(*exchange) { panic(http.ErrAbortHandler) },
		"silence":          (*exchange).hang,
	}
	for _, status := range []int{202, 400, 401, 403, 404, 405, 429, 500} {
		refusals[strconv.Itoa(status)] = func(x *exchange) {
			x.Header().Set("Retry-After", "60")
			x.WriteHeader(status)
		}
	}
	for _, method := range []string{wire.MethodDiscover, wire.NoticeInitialized, wire.MethodSetLevel, http.MethodGet} {
		for name, refuse := range refusals {
			inBubble(t, method+" gets "+name, func(t *testing.T) {
				server := handling(method, refuse)
				server.capabilities = `{"tools":{},"logging":{}}`
				call := toolCall(ana, "session")
				call.LogLevel = wire.ParseLogLevel("debug")

				began := time.Now()
				said, err := reach(t, server).try(t.Context(), call)
				if said != "s1" || err != nil || time.Since(began) > 3*time.Second {
					t.Errorf("got %q and %v after %v, want s1 within 3s", said, err, time.Since(began))
				}
				if server.seen.count(method) == 0 {
					t.Errorf("the server saw %s, want %s among that", &server.seen, method)
				}
			})
		}
	}
}

func TestRefusalOnTheWayToAServerNeverSaysThatTheCallMayHaveRun(t *testing.T) {
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusProxyAuthRequired)
	}))
	defer proxy.Close()
	proxyURL, _ := url.Parse(proxy.URL)
	strict := httptest.NewUnstartedServer(&fakeServer{})
	strict.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	strict.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	strict.StartTLS()
	defer strict.Close()
	trusting := &tls.Config{RootCAs: x509.NewCertPool()}
	trusting.RootCAs.AddCert(strict.Certificate())

	dial := new(net.Dialer).DialContext
	proxied := egress.Network{Dial: dial, Proxy: http.ProxyURL(proxyURL)}
	const by407 = "cannot be reached: the proxy answered HTTP 407"
	for name, tt := range map[string]struct {
		url     string
		network egress.Network
		want    string
	}{
		"a proxy's 407":         {"http://up.test", proxied, by407},
		"its 407 for a tunnel":  {"https://up.test", proxied, by407},
		"no TLS":                {"https://" + proxyURL.Host, egress.Network{Dial: dial}, "does not speak TLS"},
		"an unknown authority":  {strict.URL, egress.Network{Dial: dial}, "its TLS certificate is not trusted"},
		"no client certificate": {strict.URL, egress.Network{Dial: dial, TLS: trusting}, "wants a client certificate"},
	} {
		t.Run(name, func(t *testing.T) {
			up := newSubject(t, func(spec *config.Server, options *Options) {
				spec.URL = tt.url
				options.Transport = tt.network.Open()
			})
			failsWith(t, up.errorOf(ana, "any"), tt.want)
		})
	}
}
