package issuer

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
	"github.com/tollgate-mcp/tollgate/internal/issuer/oautherror"
)

const (
	// RequestLife is how long a person has to answer a client. It leaves time to buy a license.
	RequestLife = 3 * time.Hour
	maxState    = 4096
	// offlineScope asks for a refresh token. Every client gets one, asked for or not.
	offlineScope = "offline_access"
)

// challengePattern is the base64url of a SHA-256 (RFC 7636, section 4.2).
var challengePattern = regexp.MustCompile(`^[A-Za-z0-9_-]{43}$`)

// Request is a client's authorization request that has been checked. It survives JSON.
type Request struct {
	ID       string
	ClientID string
	// ClientName, Publisher and ByHand are as in clients.Client.
	ClientName string
	Publisher  string
	ByHand     bool

	RedirectURI string
	State       string
	Challenge   string
	// Resource is a path under the public URL.
	Resource string
	Scope    string
	// ProvedSince is set if the client wants the person to prove themselves anew.
	ProvedSince time.Time `json:",omitzero"`
}

// ReadRequest checks the query of an authorization request. Beside an error, the request has a RedirectURI if the
// error may be sent there (RFC 6749, section 4.1.2.1).
func (i *Issuer) ReadRequest(ctx context.Context, query url.Values, network string) (Request, error) {
	if len(query["client_id"]) > 1 || len(query["redirect_uri"]) > 1 {
		return Request{}, oautherror.New(oautherror.InvalidRequest, "client_id or redirect_uri is given twice")
	}
	state := query.Get("state")
	if len(state) > maxState || !utf8.ValidString(state) {
		return Request{}, oautherror.New(oautherror.InvalidRequest, "state must be a text of up to %d bytes", maxState)
	}
	client, err := i.Clients.Find(ctx, query.Get("client_id"), network)
	if err != nil {
		return Request{}, err
	}
	redirectURI, err := client.RedirectURI(query.Get("redirect_uri"))
	if err != nil {
		return Request{}, err
	}

	request := Request{
		ID:          rand.Text(),
		ClientID:    client.ID,
		ClientName:  client.Name,
		Publisher:   client.Publisher(),
		ByHand:      client.ByHand,
		RedirectURI: redirectURI,
		State:       state,
		Challenge:   query.Get("code_challenge"),
		Scope:       auth.BuiltinScope,
	}
	if hasWord(query.Get("scope"), offlineScope) {
		request.Scope += " " + offlineScope
	}
	if hasWord(query.Get("prompt"), "login") {
		request.ProvedSince = i.now().Truncate(time.Millisecond)
	}
	if err := checkFlow(query); err != nil {
		return request, err
	}
	request.Resource, err = i.wantedResource(ctx, query["resource"])
	return request, err
}

func hasWord(list, word string) bool { return slices.Contains(strings.Fields(list), word) }

// checkFlow wants the code flow, with PKCE.
func checkFlow(query url.Values) error {
	if err := checkSingle(query); err != nil {
		return err
	}
	switch {
	case query.Get("response_type") == "":
		return oautherror.New(oautherror.InvalidRequest, "response_type is required")
	case query.Get("response_type") != "code":
		return oautherror.New(oautherror.UnsupportedResponseType, "response_type must be code")
	case cmp.Or(query.Get("response_mode"), "query") != "query":
		return oautherror.New(oautherror.InvalidRequest, "response_mode must be query")
	case query.Get("code_challenge_method") != "S256":
		return oautherror.New(oautherror.InvalidRequest, "PKCE is required, with the code_challenge_method S256")
	case !challengePattern.MatchString(query.Get("code_challenge")):
		return oautherror.New(oautherror.InvalidRequest, "code_challenge must be the base64url of a SHA-256, with no padding")
	case hasWord(query.Get("prompt"), "none"):
		return oautherror.New(oautherror.InteractionRequired, "Each authorization needs the person's consent")
	}
	return nil
}

// checkSingle refuses a parameter that is given twice (RFC 6749, section 3.1). RFC 8707 allows that for resource.
func checkSingle(parameters url.Values) error {
	for name, values := range parameters {
		if len(values) > 1 && name != "resource" {
			return oautherror.New(oautherror.InvalidRequest, "%.40q is given twice", name)
		}
	}
	return nil
}

// wantedResource returns the path of the one resource that a token is asked for. With none named, that is /mcp.
func (i *Issuer) wantedResource(ctx context.Context, indicators []string) (string, error) {
	indicators = slices.Compact(indicators)
	if len(indicators) > 1 {
		return "", oautherror.New(oautherror.InvalidTarget, "A token is for one resource. Ask for each on its own")
	}
	indicator := cmp.Or(cmp.Or(indicators...), i.Settings.PublicURL)
	unknown := oautherror.New(oautherror.InvalidTarget, "Nobody can sign in to %.200q here. The usual resource is %s/mcp",
		indicator, i.Settings.PublicURL)
	res, ok := i.resourceAt(indicator)
	if !ok {
		return "", unknown
	}
	err := i.RequireSignIn(ctx, res)
	if fault.Is(err, fault.NotFound) {
		return "", unknown
	}
	return res.Path, err
}

// resourceAt reads a resource indicator, whose scheme and host may be in any case. The bare origin stands for /mcp.
func (i *Issuer) resourceAt(indicator string) (auth.Resource, bool) {
	parsed, ok := names.ParseURL(indicator)
	if !ok || parsed.User != nil || strings.Contains(indicator, "#") {
		return auth.Resource{}, false
	}
	usualPort := map[string]string{"http": ":80", "https": ":443"}[parsed.Scheme]
	origin := parsed.Scheme + "://" + strings.TrimSuffix(strings.ToLower(parsed.Host), usualPort)
	res, ok := auth.ResourceAt(cmp.Or(strings.TrimSuffix(parsed.Path, "/"), "/mcp"))
	return res, ok && origin == i.Settings.PublicURL
}

// Refusal returns the URL that tells the client of an error.
func (i *Issuer) Refusal(request Request, refusal *fault.Error) string {
	code, description := oautherror.Fields(refusal)
	return i.reply(request, url.Values{"error": {code}, "error_description": {description}})
}

// reply always names the issuer, so that a client with several cannot mix them up (RFC 9207).
func (i *Issuer) reply(request Request, answer url.Values) string {
	answer.Set("iss", i.Settings.PublicURL)
	if request.State != "" {
		answer.Set("state", request.State)
	}
	separator := "?"
	if strings.Contains(request.RedirectURI, "?") {
		separator = "&"
	}
	return request.RedirectURI + separator + answer.Encode()
}
