package certificates

import (
	"context"
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"slices"
	"time"

	"github.com/mholt/acmez/v3"
	"github.com/mholt/acmez/v3/acme"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/egress"
)

// requestTimeout bounds one request to the authority.
const requestTimeout = 30 * time.Second

// authority is the certificate authority, as asked about one host.
type authority struct {
	settings config.ACME
	host     string
	http     *http.Client
	log      *slog.Logger
}

func newAuthority(options Options, host string) (*authority, error) {
	settings := options.Settings.TLS.ACME
	roots, err := Roots(settings)
	if err != nil {
		return nil, err
	}
	transport := options.Transport
	if transport == nil {
		network := egress.System()
		network.TLS = &tls.Config{RootCAs: roots}
		transport = network.Open()
	}
	return &authority{
		settings: settings,
		host:     host,
		http:     &http.Client{Transport: transport, Timeout: requestTimeout},
		log:      options.Log.With("part", "acme"),
	}, nil
}

// Roots reads tls.acme.ca_file. Without that setting it returns nil, which stands for the machine's roots.
func Roots(settings config.ACME) (*x509.CertPool, error) {
	if settings.CAFile == "" {
		return nil, nil
	}
	text, err := os.ReadFile(settings.CAFile)
	if err != nil {
		return nil, fmt.Errorf("tls.acme.ca_file: %w", err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("tls.acme.ca_file: %s holds no certificate in PEM", settings.CAFile)
	}
	return roots, nil
}

// hangUp closes the connections, since hours pass until the next request.
func (a *authority) hangUp() { a.http.CloseIdleConnections() }

// client returns a new client each time, since one keeps nonces that the authority soon forgets.
func (a *authority) client() *acme.Client {
	return &acme.Client{
		Directory:  a.settings.Directory,
		HTTPClient: a.http,
		UserAgent:  "Tollgate",
		Logger:     a.log,
	}
}

// renewalTime returns a random moment in the window that the authority suggests for a renewal.
func (a *authority) renewalTime(ctx context.Context, leaf *x509.Certificate) (time.Time, error) {
	advice, err := a.client().GetRenewalInfo(ctx, leaf)
	return advice.SelectedTime, err
}

// request is what one certificate is ordered with.
type request struct {
	accountKey crypto.Signer
	solver     acmez.Solver
	// replaces is the certificate in use, or nil. Authorities exempt a replacement from their rate limits.
	replaces *x509.Certificate
}

// issue orders a certificate for a new key, and returns the chain and that key in PEM.
func (a *authority) issue(ctx context.Context, wanted request) (chain, key []byte, _ error) {
	client := acmez.Client{Client: a.client(), ChallengeSolvers: a.solvers(wanted.solver)}
	signer, der, err := newKey()
	if err != nil {
		return nil, nil, err
	}
	parameters, err := a.parameters(ctx, client.Client, wanted, signer)
	if err != nil {
		return nil, nil, err
	}
	chains, err := client.ObtainCertificate(ctx, parameters)
	if err != nil {
		return nil, nil, err
	}
	if len(chains) == 0 {
		return nil, nil, errors.New("the authority sent no certificate")
	}
	return chains[0].ChainPEM, pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: der}), nil
}

// solvers names the challenges that can be answered. If one fails, the library tries the other.
func (a *authority) solvers(solver acmez.Solver) map[string]acmez.Solver {
	solvers := map[string]acmez.Solver{acme.ChallengeTypeTLSALPN01: solver}
	if a.settings.HTTPListen != "" {
		solvers[acme.ChallengeTypeHTTP01] = solver
	}
	return solvers
}

func (a *authority) parameters(
	ctx context.Context, client *acme.Client, wanted request, key crypto.Signer,
) (none acmez.OrderParameters, _ error) {
	directory, err := client.GetDirectory(ctx)
	if err != nil {
		return none, fmt.Errorf("read tls.acme.directory: %w", err)
	}
	account, err := a.register(ctx, client, wanted.accountKey)
	if err != nil {
		return none, fmt.Errorf("register the account: %w", err)
	}
	csr, err := acmez.NewCSR(key, []string{a.host})
	if err != nil {
		return none, err
	}
	parameters, err := acmez.OrderParametersFromCSR(account, csr)
	// RFC 9773, section 5: only a directory that gives advice is told what is replaced.
	if directory.RenewalInfo != "" {
		parameters.Replaces = wanted.replaces
	}
	return parameters, err
}

// register returns the key's account. For a key that it knows, the authority makes no second one (RFC 8555, 7.3.1).
func (a *authority) register(ctx context.Context, client *acme.Client, key crypto.Signer) (acme.Account, error) {
	contact := "mailto:" + a.settings.Email
	account, err := client.NewAccount(ctx, acme.Account{
		Contact:              []string{contact},
		TermsOfServiceAgreed: true,
		PrivateKey:           key,
	})
	// An authority that keeps no contacts shows none.
	if err != nil || len(account.Contact) == 0 || slices.Contains(account.Contact, contact) {
		return account, err
	}
	_, err = client.UpdateAccount(ctx, acme.Account{
		Contact:    []string{contact},
		Location:   account.Location,
		PrivateKey: key,
	})
	return account, err
}
