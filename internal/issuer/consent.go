package issuer

import (
	"context"
	"encoding/base64"
	"errors"
	"net/url"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/issuer/oautherror"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	// codeLife is short, since a client redeems its code at once (RFC 6749, section 4.1.2).
	codeLife = 2 * time.Minute
	// Each person may have so many consents whose codes wait, and so many that have tokens. The idlest makes way.
	waitingPerPerson   = 20
	connectedPerPerson = 100
)

var (
	errAnswered = fault.New(fault.Conflict,
		"This request has been answered already. If your client is not connected, start again from there")
	errDenied = oautherror.New(oautherror.AccessDenied, "The person has denied the request")
)

// Allow returns the URL that brings the client its code.
func (i *Issuer) Allow(ctx context.Context, request Request, by Visitor, network string) (string, error) {
	// The operator or the client's publisher may have withdrawn it while the person was away.
	client, err := i.Clients.Find(ctx, request.ClientID, network)
	if err != nil {
		return "", err
	}
	if _, err := client.RedirectURI(request.RedirectURI); err != nil {
		return "", err
	}

	consent := i.newConsent(request, by)
	consent.Document = client.Document
	consent.CodeHash = auth.Hash(i.codeOf(consent))
	stored, err := i.answer(ctx, consent, by)
	if err != nil {
		return "", err
	}
	// A browser that sends the form twice follows only the second reply, so that gets the same code.
	stillWaits := stored.CodeHash != "" && stored.FamilyHash == "" && i.now().Sub(stored.CreatedAt) < codeLife
	if !stillWaits || stored.AccountID != by.AccountID {
		return "", errAnswered
	}
	return i.reply(request, url.Values{"code": {i.codeOf(stored)}}), nil
}

// Deny returns the URL that tells the client so. The request can then no longer be allowed.
func (i *Issuer) Deny(ctx context.Context, request Request, by Visitor) (string, error) {
	stored, err := i.answer(ctx, i.newConsent(request, by), by)
	if err != nil {
		return "", err
	}
	if stored.CodeHash != "" {
		return "", errAnswered
	}
	return i.Refusal(request, errDenied), nil
}

func (i *Issuer) newConsent(request Request, by Visitor) store.Consent {
	return store.Consent{
		ID:          store.NewID(),
		RequestID:   request.ID,
		Proof:       by.Proof,
		ClientHash:  auth.Hash(request.ClientID),
		ClientName:  request.ClientName,
		RedirectURI: request.RedirectURI,
		Resource:    request.Resource,
		Scope:       request.Scope,
		Challenge:   request.Challenge,
		Seed:        keyring.NewSecret(""),
		CreatedAt:   i.now(),
		RenewedAt:   i.now(),
	}
}

// answer stores a consent, unless its request has one already. It returns the one that stands.
func (i *Issuer) answer(ctx context.Context, consent store.Consent, by Visitor) (stored store.Consent, _ error) {
	err := i.write(ctx, by.Person.Email, func(ctx context.Context, tx store.Tx) error {
		// The person may have been signed out since their proof was read.
		_, err := tx.Proof(ctx, by.cookieHash)
		if errors.Is(err, store.ErrNotFound) {
			return ErrNotProved
		}
		if err != nil {
			return err
		}
		earlier, err := tx.ConsentToRequest(ctx, consent.RequestID)
		if !errors.Is(err, store.ErrNotFound) {
			stored = earlier.Consent
			return err
		}
		stored = consent
		return tx.AddConsent(ctx, consent, waitingPerPerson)
	})
	return stored, err
}

// codeOf works a consent's code out anew, which takes the master key. The store has only its hash.
func (i *Issuer) codeOf(consent store.Consent) string {
	return keyed(i.Master.Derive("authorization code"), consent.Seed)
}

func keyed(key []byte, text string) string {
	return base64.RawURLEncoding.EncodeToString(keyring.MAC(key, text))
}
