package oauthclient_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/auth/oauthclient"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/fakeissuer"
)

// login runs Login against the fake issuer and a resource that challenges.
func login(ctx context.Context, t *testing.T, open func(string) error) (*site, oauthclient.Authorization, error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	s := newSite(t)
	authServer, err := fakeissuer.New(fakeissuer.Options{URL: s.url + "/as"})
	if err != nil {
		t.Fatal(err)
	}
	s.Handle("/", authServer)
	s.answer("/about", http.StatusOK, describing("ORIGIN/mcp"))
	s.HandleFunc("POST /mcp", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("WWW-Authenticate", s.expand(`Bearer resource_metadata="ORIGIN/about"`))
		w.WriteHeader(http.StatusUnauthorized)
	})
	authorization, err := oauthclient.Login(ctx, s.client, s.url+"/mcp", oauthclient.LoginOptions{App: oauthclient.App{Name: "Test"}, Open: open})
	return s, authorization, err
}

// browse sends a form, follows redirects, and expects the last page to have the given status.
func browse(ctx context.Context, method, target, form string, status int) error {
	req, err := http.NewRequestWithContext(ctx, method, target, strings.NewReader(form))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return err
	}
	if resp.StatusCode != status {
		err = fmt.Errorf("got %s, want %d", resp.Status, status)
	}
	return errors.Join(err, resp.Body.Close())
}

func submitEmail(ctx context.Context, target string) error {
	return browse(ctx, http.MethodPost, target, "email=ana@example.com", http.StatusOK)
}

func TestLoginYieldsAnAuthorizationThatCanBeStoredAndRefreshed(t *testing.T) {
	browsed := make(chan error, 1)
	s, first, err := login(t.Context(), t, func(target string) error {
		err := submitEmail(t.Context(), target)
		browsed <- err
		return err
	})
	if err != nil || !first.Token.Valid() || first.Resource != s.url+"/mcp" {
		t.Fatalf("got %+v, %v; want a valid token for the resource", first, err)
	}
	if err := receive(t, browsed); err != nil {
		t.Errorf("the browser saw no last page: %v", err)
	}
	second, err := throughJSON(t, first).Refresh(t.Context(), s.client)
	if err != nil || second.Token.AccessToken == first.Token.AccessToken || second.Token.RefreshToken == first.Token.RefreshToken {
		t.Errorf("refresh did not replace both tokens: %v", err)
	}
	if _, err := first.Refresh(t.Context(), s.client); !errors.Is(err, oauthclient.ErrAuthorizationEnded) {
		t.Errorf("spent refresh token: err = %v, want ErrAuthorizationEnded", err)
	}
}

func TestStrayCallbackDoesNotEndTheLogin(t *testing.T) {
	_, authorization, err := login(t.Context(), t, func(target string) error {
		u, err := url.Parse(target)
		if err != nil {
			return err
		}
		stray := u.Query().Get("redirect_uri") + "?state=other&error=access_denied"
		if err := browse(t.Context(), http.MethodGet, stray, "", http.StatusBadRequest); err != nil {
			return err
		}
		return submitEmail(t.Context(), target)
	})
	if err != nil || !authorization.Token.Valid() {
		t.Errorf("no token: %v", err)
	}
}

func TestLoginReportsTheIssuersRefusal(t *testing.T) {
	_, _, err := login(t.Context(), t, func(target string) error {
		return browse(t.Context(), http.MethodGet, strings.Replace(target, "prompt=consent", "prompt=none", 1), "", http.StatusBadRequest)
	})
	if refusal, ok := errors.AsType[*oauthclient.RefusalError](err); !ok || refusal.Code != "login_required" {
		t.Errorf("err = %v, want login_required", err)
	}
}

func TestLoginReportsABrowserThatWillNotOpen(t *testing.T) {
	_, _, err := login(t.Context(), t, func(string) error { return errors.New("no display") })
	wantError(t, err, "open the browser: no display")
}

func TestLoginEndsWithItsContextEvenIfTheBrowserBlocks(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, _, err := login(ctx, t, func(string) error {
		cancel()
		<-t.Context().Done()
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("err = %v, want context.Canceled", err)
	}
}
