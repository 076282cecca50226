package issuer_test

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jws"
	"golang.org/x/oauth2"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/issuer/clients"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pipenet"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

func TestOnlyATrueReplayOfACodeEndsItsTokens(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		code := s.SignIn(s.client, ana).Press("Allow").Answer().Get("code")
		misuse := func() {
			s.refused("another client", s.OAuthClient().Redeem(code), "invalid_grant")
			s.refused("another code", s.client.Redeem(code+"x"), "invalid_grant")
			s.refused("no verifier", s.client.Redeem(code, "code_verifier", ""), "invalid_grant")
			s.refused("the challenge", s.client.Redeem(code, "code_verifier", oauth2.S256ChallengeFromVerifier(signin.Verifier)), "invalid_grant")
			s.refused("another port", s.client.Redeem(code, "redirect_uri", "http://127.0.0.1:1/callback"), "invalid_grant")
			s.refused("another resource", s.client.Redeem(code, "resource", install.URL+"/api"), "invalid_target")
			s.refused("another grant", s.client.Redeem(code, "grant_type", "password"), "unsupported_grant_type")
			s.refused("a forgotten client", s.client.Redeem(code, "client_id", "gone"), "invalid_client")
		}
		misuse()
		tokens := s.client.Redeem(code)
		misuse()
		s.works("after misuse", tokens)
		if got := tokens.Header.Get("Cache-Control"); got != "no-store" {
			t.Errorf("got Cache-Control: %q", got)
		}

		other := s.connect()
		s.refused("the replay", s.client.Redeem(code), "invalid_grant")
		s.hasEnded("after the replay", tokens)
		s.works("her other sign-in", other)
	})
}

func TestCodeExpires(t *testing.T) {
	play(t, func(_ *testing.T, s *scene) {
		code := s.SignIn(s.client, ana).Press("Allow").Answer().Get("code")
		time.Sleep(2 * time.Minute)
		s.refused("late", s.client.Redeem(code), "invalid_grant")
	})
}

func TestRefreshTokensRotateAndARaceGetsOneSuccessor(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		tokens := s.connect()
		for round := range 3 {
			replies := make([]signin.Reply, 4)
			var race sync.WaitGroup
			for i := range replies {
				race.Go(func() { replies[i] = s.client.Refresh(tokens.RefreshToken) })
			}
			race.Wait()
			for _, reply := range replies {
				s.works(fmt.Sprint("round ", round), reply)
				if reply.RefreshToken != replies[0].RefreshToken || reply.RefreshToken == tokens.RefreshToken {
					t.Fatal("want one new refresh token for all")
				}
			}
			tokens = replies[0]
		}
	})
}

func TestReusedRefreshTokenEndsItsFamilyAlone(t *testing.T) {
	play(t, func(_ *testing.T, s *scene) {
		bystander := s.connect()
		for name, outlive := range map[string]func(signin.Reply) signin.Reply{
			"after the grace": func(second signin.Reply) signin.Reply {
				time.Sleep(time.Minute)
				return second
			},
			"after its successor was used": func(second signin.Reply) signin.Reply { return s.client.Refresh(second.RefreshToken) },
		} {
			first := s.connect()
			latest := outlive(s.client.Refresh(first.RefreshToken))
			s.refused("another client's", s.OAuthClient().Refresh(first.RefreshToken), "invalid_grant")
			s.refused("a forged generation", s.client.Refresh(strings.Replace(first.RefreshToken, ".0.", ".7.", 1)), "invalid_grant")
			s.works("before the reuse", latest)
			s.refused(name, s.client.Refresh(first.RefreshToken), "invalid_grant")
			s.hasEnded(name, latest)
		}
		s.works("her other sign-in", bystander)
	})
}

func TestEachWayToEndASignInHoldsAtOnce(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		ctx := t.Context()
		for name, end := range map[string]func(signin.Reply){
			"revoking the refresh token": func(tokens signin.Reply) { s.client.Revoke(tokens.RefreshToken) },
			"revoking the access token":  func(tokens signin.Reply) { s.client.Revoke(tokens.AccessToken) },
			"disconnecting": func(tokens signin.Reply) {
				s.check(s.Issuer.Disconnect(ctx, s.ana.Caller, s.callerOf(tokens).ConsentID))
			},
			"signing out": func(signin.Reply) { s.check(s.Issuer.SignOut(ctx, install.Admin, ana)) },
			"unbinding":   func(signin.Reply) { s.check(s.Licenses.Unbind(ctx, install.Admin, ana)) },
		} {
			tokens := s.connect()
			for _, token := range []string{tokens.AccessToken, tokens.RefreshToken, "nonsense"} {
				if reply := s.OAuthClient().Revoke(token); reply.Status != http.StatusOK {
					t.Errorf("revoking another client's token: got %+v, want 200", reply)
				}
			}
			s.works("before "+name, tokens)
			end(tokens)
			s.hasEnded("after "+name, tokens)
		}
	})
}

func TestWorkThatOutlivesItsTokenEndsWithItsConsent(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		tokens := s.connect()
		caller := s.callerOf(tokens)
		res, _ := auth.ResourceAt("/mcp")
		_, err := s.Gate.Readmit(t.Context(), "", res, &caller)
		s.check(err)
		s.client.Revoke(tokens.RefreshToken)
		if _, err := s.Gate.Readmit(t.Context(), "", res, &caller); !fault.Is(err, fault.Unauthenticated) {
			t.Errorf("got %v, want a 401", err)
		}
	})
}

func TestOnlyItsPersonOrAnAdministratorSeesOrEndsAClient(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		ctx := t.Context()
		tokens := s.connect()
		s.SignIn(s.client, ana).Press("Allow") // Its code is never redeemed.
		bo := s.Person("bo").Caller
		for who, want := range map[*auth.Caller]int{&s.ana.Caller: 1, &install.Admin: 1, &bo: 0} {
			if list, err := s.Issuer.Connected(ctx, *who, "", store.Page{Limit: 9}); len(list) != want {
				t.Errorf("%s sees %d clients, %v; want %d", who.Key, len(list), err, want)
			}
		}
		_, listErr := s.Issuer.Connected(ctx, bo, ana, store.Page{Limit: 9})
		for i, err := range []error{listErr, s.Issuer.Disconnect(ctx, bo, s.callerOf(tokens).ConsentID), s.Issuer.SignOut(ctx, bo, ana), s.Issuer.RotateKey(ctx, bo)} {
			if !fault.Is(err, fault.Forbidden) && !fault.Is(err, fault.NotFound) {
				t.Errorf("case %d: got %v, want a refusal", i, err)
			}
		}
		s.works("after that", tokens)
	})
}

func TestSignInEndsAtItsMaxAge(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		browser := s.SignIn(s.client, ana)
		first := s.client.Connect(browser)
		time.Sleep(time.Hour)
		if status := s.status(first); status != http.StatusUnauthorized {
			t.Errorf("after an hour: got %d, want 401", status)
		}
		s.check(s.Issuer.Prune(t.Context()))
		last := s.client.Refresh(first.RefreshToken)
		s.works("refreshed", last)
		time.Sleep(time.Duration(last.ExpiresIn) * time.Second)
		s.hasEnded("after 70 minutes", last)
		browser.Open(s.client.AuthorizeURL()).Shows("Email me a code")
	}, install.Set(func(c *config.Config) { c.SignIn.MaxAge = 70 * time.Minute }))
}

func TestSigningKeysRotateWithoutSigningAnyoneOut(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		published := func() int {
			keys, err := s.Auth.Builtin.PublicKeys(t.Context())
			s.check(err)
			if bytes.Contains(keys, []byte(`"d"`)) {
				t.Fatal("a private key is published")
			}
			return len(wire.Raw(keys).At("keys").Array())
		}
		old := s.connect()
		time.Sleep(time.Second)
		s.check(s.Issuer.RotateKey(t.Context(), install.Admin))
		s.works("under the old key", old)
		during := published()
		time.Sleep(61 * time.Minute)
		s.works("under the new key", s.client.Refresh(old.RefreshToken))
		if after := published(); during != 2 || after != 1 {
			t.Errorf("%d keys were published and then %d, want 2 and 1", during, after)
		}
	})
}

func TestIdentityJWTOpensNothing(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		caller := s.callerOf(s.connect())
		master, _ := config.DecodeMasterKey(s.Settings.MasterKey)
		witness, _ := auth.NewWitness(master, install.URL, time.Now)
		identity, _ := witness.Sign(caller.Identity(), install.URL+"/mcp")
		if status := s.status(signin.Reply{AccessToken: identity}); status != http.StatusUnauthorized {
			t.Errorf("got %d, want 401", status)
		}
	})
}

func TestStoreHoldsNoCodeOrToken(t *testing.T) {
	play(t, func(t *testing.T, s *scene) {
		browser := s.SignIn(s.client, ana)
		code := browser.Press("Allow").Answer().Get("code")
		tokens := s.client.Redeem(code)
		var stored []byte
		for _, suffix := range []string{"", "-wal"} {
			content, err := os.ReadFile(filepath.Join(s.Settings.DataDir, store.SQLiteFile+suffix))
			s.check(err)
			stored = append(stored, content...)
		}
		family, _, _ := strings.Cut(tokens.RefreshToken, ".")
		for _, secret := range []string{code, family, tokens.AccessToken, strings.ReplaceAll(s.Inbox.LongCode(ana), "-", "")} {
			if bytes.Contains(stored, []byte(secret)) || !bytes.Contains(stored, []byte(auth.Hash(code))) {
				t.Errorf("the store holds %q, or lacks the code's hash", secret)
			}
		}
	})
}

func TestPersonsIdlestClientMakesWay(t *testing.T) {
	play(t, func(_ *testing.T, s *scene) {
		browser := s.SignIn(s.client, ana)
		busy := s.client.Connect(browser)
		idle := s.client.Connect(browser.Open(s.client.AuthorizeURL()))
		s.works("at first", idle)
		time.Sleep(time.Second)
		busy = s.client.Refresh(busy.RefreshToken)
		for range 99 {
			s.client.Connect(browser.Open(s.client.AuthorizeURL()))
		}
		s.hasEnded("past a hundred", idle)
		s.works("the one in use", busy)
	})
}

func TestDescribedClientSignsInAndOutlivesItsPublisher(t *testing.T) {
	const id = "https://app.test/client.json"
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	var down atomic.Bool
	publish := func(_ *config.Config, network *pipenet.Network) {
		network.DialTLSContext = func(ctx context.Context, _, _ string) (net.Conn, error) {
			return network.DialContext(ctx, "", "app.test:80")
		}
		network.Serve("app.test", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			if down.Load() {
				w.WriteHeader(http.StatusForbidden)
			}
			fmt.Fprintf(w, `{"client_id":%q,"client_name":"App","redirect_uris":["http://127.0.0.1/callback"],
				"token_endpoint_auth_method":"private_key_jwt","jwks":%s}`, id, keysOf(key))
		}))
	}
	play(t, func(t *testing.T, s *scene) {
		assert := func(jti string) {
			claims := fmt.Sprintf(`{"iss":%q,"sub":%[1]q,"aud":%q,"jti":%q,"exp":%d}`, id, install.URL, jti, time.Now().Unix()+60)
			signed, _ := jws.Sign([]byte(claims), jws.WithKey(jwa.ES256, key))
			s.client.Extra.Set("client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer")
			s.client.Extra.Set("client_assertion", string(signed))
		}
		s.client.ID = id
		assert("1")
		tokens := s.client.Connect(s.SignIn(s.client, ana).Shows("Connect App?", "app.test", "127.0.0.1:7777", "program on this device"))
		s.refused("a spent assertion", s.client.Refresh(tokens.RefreshToken), "invalid_client")
		assert("2")
		s.works("with a new one", s.client.Refresh(tokens.RefreshToken))

		down.Store(true)
		restarted := clients.New(s.Issuer.Clients.Options)
		if client, err := restarted.Find(t.Context(), id, ""); err != nil || client.Name != "App" {
			t.Errorf("on a replica that never fetched it: got %+v, %v", client, err)
		}
	}, publish)
}

func TestThiefWhoUsesUpTheLimitDoesNotHideAReplay(t *testing.T) {
	play(t, func(_ *testing.T, s *scene) {
		first, other := s.connect(), s.connect()
		stolen := first
		for range 9 {
			stolen = s.client.Refresh(stolen.RefreshToken)
		}
		s.refused("past the limit", s.client.Refresh(stolen.RefreshToken), "temporarily_unavailable")
		s.works("her other client", s.client.Refresh(other.RefreshToken))
		s.refused("the replay", s.client.Refresh(first.RefreshToken), "invalid_grant")
		s.hasEnded("the thief's", stolen)
	}, install.Set(func(c *config.Config) { c.Limits.ChangesPerMinute = 10 }))
}
