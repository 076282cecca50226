package clients

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/issuer/oautherror"
)

// A registered client's id is idPrefix and the base64url of some lines and their checksum. The lines are a random text,
// the credential, the name, and each redirect URI. The credential is a secret's hash, the URL of keys, or empty.
//
// So a flood of registrations fills nothing, and no registration is ever forgotten. The id is not signed, since anyone
// may register whatever they could forge: it passes the same checks each time that it is read.
const (
	idPrefix     = "tgc_"
	checksumSize = 6
	nonceSize    = 8
	secretPrefix = "tgs_"
)

// The values of token_endpoint_auth_method (RFC 7591, section 2).
const (
	methodNone  = "none"
	methodBasic = "client_secret_basic"
	methodPost  = "client_secret_post"
	methodJWT   = "private_key_jwt"
)

// AuthMethods are the ways in which clients may prove themselves.
var AuthMethods = []string{methodNone, methodBasic, methodPost, methodJWT}

// The grants that clients may use.
const (
	GrantCode    = "authorization_code"
	GrantRefresh = "refresh_token"
)

// Metadata is the part of a client's description that is used (RFC 7591, section 2).
type Metadata struct {
	ID            string   `json:"client_id"`
	Name          string   `json:"client_name"`
	RedirectURIs  []string `json:"redirect_uris"`
	GrantTypes    []string `json:"grant_types"`
	ResponseTypes []string `json:"response_types"`
	AuthMethod    string   `json:"token_endpoint_auth_method"`
	KeysURL       string   `json:"jwks_uri,omitempty"`
}

// Registration is the answer to a client that has registered (RFC 7591, section 3.2.1).
type Registration struct {
	Metadata
	IssuedAt int64  `json:"client_id_issued_at"`
	Secret   string `json:"client_secret,omitempty"`
	// SecretExpiresAt is 0, for never, if there is a secret.
	SecretExpiresAt *int64 `json:"client_secret_expires_at,omitempty"`
}

func badMetadata(format string, args ...any) error {
	return oautherror.New(oautherror.InvalidClientMetadata, format, args...)
}

// checkGrants passes over grants that it does not know, since clients list all that they can use anywhere.
func (m Metadata) checkGrants() error {
	if len(m.GrantTypes) > 0 && !slices.Contains(m.GrantTypes, GrantCode) {
		return badMetadata("grant_types must include %s", GrantCode)
	}
	if len(m.ResponseTypes) > 0 && !slices.Contains(m.ResponseTypes, "code") {
		return badMetadata("response_types must include code")
	}
	return nil
}

// Register answers a client's description of itself, which is JSON.
func (d *Directory) Register(description []byte) (Registration, error) {
	var asked Metadata
	if err := json.Unmarshal(description, &asked); err != nil {
		return Registration{}, badMetadata("The body must be a JSON object of client metadata: %s", err.Error())
	}
	if err := asked.checkGrants(); err != nil {
		return Registration{}, err
	}
	if err := d.checkRedirectURIs(asked.RedirectURIs); err != nil {
		return Registration{}, err
	}

	made := Registration{IssuedAt: d.Now().Unix(), Metadata: Metadata{
		Name:          tidyName(asked.Name),
		RedirectURIs:  asked.RedirectURIs,
		GrantTypes:    []string{GrantCode, GrantRefresh},
		ResponseTypes: []string{"code"},
		AuthMethod:    cmp.Or(asked.AuthMethod, methodBasic),
	}}
	credential, err := made.makeCredential(asked.KeysURL)
	if err != nil {
		return Registration{}, err
	}
	made.ID = encodeID(append([]string{rand.Text()[:nonceSize], credential, made.Name}, made.RedirectURIs...))
	if len(made.ID) > maxID {
		return Registration{}, badMetadata("client_name and redirect_uris are too long together; leave some URIs out")
	}
	return made, nil
}

func (d *Directory) checkRedirectURIs(uris []string) error {
	if len(uris) == 0 {
		return oautherror.New(oautherror.InvalidRedirectURI, "redirect_uris is required")
	}
	for _, uri := range uris {
		if err := d.checkRedirectURI(uri); err != nil {
			return err
		}
	}
	return nil
}

// makeCredential gives the registration what its method needs, and returns the line for that in its id.
func (r *Registration) makeCredential(keysURL string) (string, error) {
	switch r.AuthMethod {
	case methodNone:
		return "", nil
	case methodBasic, methodPost:
		r.Secret = keyring.NewSecret(secretPrefix)
		r.SecretExpiresAt = new(int64(0))
		return hashSecret(r.Secret), nil
	case methodJWT:
		if !isHTTPS(keysURL) {
			return "", badMetadata("%s needs a jwks_uri that starts with https://", methodJWT)
		}
		r.KeysURL = keysURL
		return keysURL, nil
	}
	return "", badMetadata("token_endpoint_auth_method must be one of %s", strings.Join(AuthMethods, ", "))
}

// hashSecret keeps 128 bits, so that ids stay short.
func hashSecret(secret string) string {
	hash := sha256.Sum256([]byte(secret))
	return base64.RawURLEncoding.EncodeToString(hash[:16])
}

func encodeID(lines []string) string {
	text := []byte(strings.Join(lines, "\n"))
	checksum := sha256.Sum256(text)
	return idPrefix + base64.RawURLEncoding.EncodeToString(append(text, checksum[:checksumSize]...))
}

// registered undoes Register.
func (d *Directory) registered(id string) (Client, error) {
	const linesBeforeURIs = 3
	decoded, _ := base64.RawURLEncoding.DecodeString(strings.TrimPrefix(id, idPrefix)) // Nonsense fails below.
	lines := strings.Split(string(decoded[:max(0, len(decoded)-checksumSize)]), "\n")
	if len(lines) <= linesBeforeURIs || encodeID(lines) != id {
		return Client{}, errUnknown
	}
	client := Client{ID: id, Name: tidyName(lines[2]), RedirectURIs: d.usableURIs(lines[linesBeforeURIs:])}
	switch credential := lines[1]; {
	case credential == "":
		client.public = true
	case isHTTPS(credential):
		client.keysURL = credential
	default:
		client.secretHash = credential
	}
	return client, nil
}

func (d *Directory) usableURIs(uris []string) []string {
	return slices.DeleteFunc(uris, func(uri string) bool { return d.checkRedirectURI(uri) != nil })
}
