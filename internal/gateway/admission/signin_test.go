package admission_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/signin"
)

func TestCachedGateAnswersAsAnUncachedOneUnderTheBuiltinIssuer(t *testing.T) {
	onOneAndTwoReplicas(t, install.WithBuiltinIssuer, signInChanges)
}

// signIn is what a client holds of the built-in issuer's.
type signIn struct {
	email, clientID, code string
	signin.Reply
}

var errNothingDone = errors.New("the change did not apply")

// connect has someone sign in with a key or, given none, by mail. The replicas have cached the outcome by its end.
func (w *world) connect(email, key string) (signIn, error) {
	client := w.OAuthClient()
	resource := []string{"resource", install.URL + endpoint.Path}
	var browser *signin.Browser
	if key == "" {
		browser = w.SignIn(client, email, resource...)
	} else {
		browser = w.Browser().Open(client.AuthorizeURL(resource...)).WithKey(key)
	}
	if !strings.Contains(browser.Text(), "Allow") {
		return signIn{}, errNothingDone
	}
	made := signIn{email: email, clientID: client.ID, code: browser.Press("Allow").Answer().Get("code")}
	made.Reply = client.Redeem(made.code)
	w.signIns = append(w.signIns[max(0, len(w.signIns)-2):], made)
	w.credentials = nil // Only the latest sign-ins are asked about, which keeps the test quick.
	for _, kept := range w.signIns {
		w.add("a sign-in of "+kept.email, kept.AccessToken, endpoint.Path)
	}
	w.askAll(w.Install)
	return made, nil
}

// ending returns a change that ends one of the sign-ins that still work.
func ending(end func(w *world, client *signin.Client, of signIn)) func(*world) error {
	return func(w *world) error {
		if _, err := w.connect(w.email(), ""); err != nil {
			return err
		}
		chosen := pick(w, w.signIns)
		if _, err := w.Gate.Readmit(w.ctx, chosen.AccessToken, endpoint, nil); err != nil {
			return err
		}
		client := signin.NewClient(w.t, w.Network, install.URL)
		client.ID = chosen.clientID
		end(w, client, chosen)
		if _, err := w.Gate.Readmit(w.ctx, chosen.AccessToken, endpoint, nil); !fault.Is(err, fault.Unauthenticated) {
			w.t.Fatalf("got %v, want the sign-in to have ended", err)
		}
		return nil
	}
}

var signInChanges = map[string]func(*world) error{
	"revoke":        ending(func(_ *world, client *signin.Client, of signIn) { client.Revoke(of.RefreshToken) }),
	"replay a code": ending(func(_ *world, client *signin.Client, of signIn) { client.Redeem(of.code) }),
	"reuse a refresh token": ending(func(_ *world, client *signin.Client, of signIn) {
		client.Refresh(client.Refresh(of.RefreshToken).RefreshToken)
		client.Refresh(of.RefreshToken)
	}),
	"disconnect": ending(func(w *world, _ *signin.Client, of signIn) {
		id, err := w.Auth.Builtin.ConsentOf(w.ctx, of.AccessToken)
		w.check(errors.Join(err, w.Issuer.Disconnect(w.ctx, install.Admin, id)))
	}),
	"sign out": ending(func(w *world, _ *signin.Client, of signIn) { w.check(w.Issuer.SignOut(w.ctx, install.Admin, of.email)) }),
	"unbind": ending(func(w *world, _ *signin.Client, of signIn) {
		w.check(w.Licenses.Unbind(w.ctx, install.Admin, of.email))
	}),
	"sign in with a key, and delete it": func(w *world) error {
		key, err := w.Accounts.IssueKey(w.ctx, install.Admin, "key", w.email())
		w.check(err)
		_, err = w.connect(key.PersonEmail, key.Secret)
		return errors.Join(err, w.Accounts.DeleteKey(w.ctx, install.Admin, key.ID))
	},
	"take a seat, and free it": func(w *world) error {
		_, _ = w.Licenses.Grant(w.ctx, install.Admin, licenseserver.Edit{Domain: new("seats.example"), Seats: new(int64(1))})
		made, err := w.connect(*w.text()+"@seats.example", "")
		return errors.Join(err, w.Licenses.FreeSeat(w.ctx, install.Admin, "seats.example", made.email))
	},
	"a stranger signs in": func(w *world) error {
		w.SignIn(w.OAuthClient(), *w.text()+"@example.org").Press("Cancel")
		return nil
	},
	"rotate the signing key": func(w *world) error { return w.Issuer.RotateKey(w.ctx, install.Admin) },
	"suspend or reinstate":   changes["suspend or reinstate"],
}
