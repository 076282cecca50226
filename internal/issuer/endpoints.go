package issuer

import (
	"bytes"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/issuer/clients"
	"github.com/tollgate-mcp/tollgate/internal/issuer/oautherror"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// maxBody bounds what a client or a browser posts.
const maxBody = 64 << 10

// metadata is that of RFC 8414, section 2.
type metadata struct {
	Issuer                string   `json:"issuer"`
	AuthorizationEndpoint string   `json:"authorization_endpoint"`
	TokenEndpoint         string   `json:"token_endpoint"`
	RegistrationEndpoint  string   `json:"registration_endpoint"`
	RevocationEndpoint    string   `json:"revocation_endpoint"`
	KeysURL               string   `json:"jwks_uri"`
	Scopes                []string `json:"scopes_supported"`
	ResponseTypes         []string `json:"response_types_supported"`
	ResponseModes         []string `json:"response_modes_supported"`
	GrantTypes            []string `json:"grant_types_supported"`
	ChallengeMethods      []string `json:"code_challenge_methods_supported"`
	TokenAuthMethods      []string `json:"token_endpoint_auth_methods_supported"`
	TokenAlgorithms       []string `json:"token_endpoint_auth_signing_alg_values_supported"`
	RevocationAuthMethods []string `json:"revocation_endpoint_auth_methods_supported"`
	RevocationAlgorithms  []string `json:"revocation_endpoint_auth_signing_alg_values_supported"`
	SendsIssuer           bool     `json:"authorization_response_iss_parameter_supported"`
	TakesDocuments        bool     `json:"client_id_metadata_document_supported"`
}

// ServeMetadata tells clients where the other endpoints are.
func (i *Issuer) ServeMetadata(c echo.Context) error {
	base := i.Settings.PublicURL
	algorithms := []string{"RS256", "PS256", "ES256"}
	return c.JSON(http.StatusOK, metadata{
		Issuer:                base,
		AuthorizationEndpoint: base + AuthorizePath,
		TokenEndpoint:         base + TokenPath,
		RegistrationEndpoint:  base + RegisterPath,
		RevocationEndpoint:    base + RevokePath,
		KeysURL:               base + KeysPath,
		Scopes:                []string{auth.BuiltinScope, offlineScope},
		ResponseTypes:         []string{"code"},
		ResponseModes:         []string{"query"},
		GrantTypes:            []string{clients.GrantCode, clients.GrantRefresh},
		ChallengeMethods:      []string{"S256"},
		TokenAuthMethods:      clients.AuthMethods,
		TokenAlgorithms:       algorithms,
		RevocationAuthMethods: clients.AuthMethods,
		RevocationAlgorithms:  algorithms,
		SendsIssuer:           true,
		TakesDocuments:        true,
	})
}

// ServeKeys publishes the keys that check access tokens.
func (i *Issuer) ServeKeys(c echo.Context) error {
	keys, err := i.tokens.PublicKeys(c.Request().Context())
	if err != nil {
		return err
	}
	return c.JSONBlob(http.StatusOK, keys)
}

// ServeRegistration is the endpoint of RFC 7591.
func (i *Issuer) ServeRegistration(c echo.Context) error {
	body, err := readBody(c.Request())
	if err != nil {
		return i.refuse(c, err)
	}
	registration, err := i.Clients.Register(body)
	if err != nil {
		return i.refuse(c, err)
	}
	return answer(c, http.StatusCreated, registration)
}

// ServeToken is the endpoint of RFC 6749, section 3.2.
func (i *Issuer) ServeToken(c echo.Context) error {
	client, form, err := i.readClientRequest(c)
	if err != nil {
		return i.refuse(c, err)
	}
	issued, err := i.grant(c.Request().Context(), client, form)
	if err != nil {
		return i.refuse(c, err)
	}
	return answer(c, http.StatusOK, issued)
}

// ServeRevocation is the endpoint of RFC 7009.
func (i *Issuer) ServeRevocation(c echo.Context) error {
	client, form, err := i.readClientRequest(c)
	if err != nil {
		return i.refuse(c, err)
	}
	if err := i.revoke(c.Request().Context(), client, form); err != nil {
		return i.refuse(c, err)
	}
	return c.NoContent(http.StatusOK)
}

func (i *Issuer) readClientRequest(c echo.Context) (clients.Proven, url.Values, error) {
	request := c.Request()
	form, err := ReadForm(request)
	if err != nil {
		return clients.Proven{}, nil, err
	}
	sent, err := clients.ReadCredentials(request, form)
	if err != nil {
		return clients.Proven{}, nil, err
	}
	base := i.Settings.PublicURL
	client, err := i.Clients.Authenticate(request.Context(), sent, NetworkOf(c), base, base+TokenPath, base+RevokePath)
	return client, form, err
}

func readBody(request *http.Request) ([]byte, error) {
	body, err := wire.ReadBody(request.Body, request.ContentLength, maxBody)
	if err != nil {
		return nil, oautherror.New(oautherror.InvalidRequest, "The body is larger than 64 KiB, or did not arrive whole")
	}
	return body, nil
}

// ReadForm reads only the body, since a URL with a secret in it ends up in logs.
func ReadForm(request *http.Request) (url.Values, error) {
	body, err := readBody(request)
	if err != nil {
		return nil, err
	}
	form, err := url.ParseQuery(string(body))
	if err != nil || bytes.HasPrefix(body, []byte("{")) {
		return nil, oautherror.New(oautherror.InvalidRequest, "The body must be application/x-www-form-urlencoded")
	}
	return form, checkSingle(form)
}

func answer[Body any](c echo.Context, status int, body Body) error {
	c.Response().Header().Set("Cache-Control", "no-store")
	c.Response().Header().Set("Pragma", "no-cache")
	return c.JSON(status, body)
}

// refuse answers as RFC 6749 says in section 5.2.
func (i *Issuer) refuse(c echo.Context, err error) error {
	refusal := i.Explain(c, err)
	_, _, hasBasic := c.Request().BasicAuth()
	if hasBasic && refusal.Kind == fault.Unauthenticated {
		c.Response().Header().Set("WWW-Authenticate", `Basic realm="tollgate"`)
	}
	code, description := oautherror.Fields(refusal)
	return answer(c, refusal.Status(), map[string]string{"error": code, "error_description": description})
}

// Explain logs why a request has failed, sets Retry-After, and returns what may be shown.
func (i *Issuer) Explain(c echo.Context, err error) *fault.Error {
	refusal := fault.From(err)
	level := slog.LevelInfo
	if refusal.Cause != nil {
		level = slog.LevelWarn
	}
	i.Log.Log(c.Request().Context(), level, "refused", "route", c.Path(), "status", refusal.Status(), "reason", refusal.Error())
	if refusal.RetryAfter > 0 {
		c.Response().Header().Set("Retry-After", strconv.FormatInt(refusal.RetrySeconds(), 10))
	}
	return refusal
}
