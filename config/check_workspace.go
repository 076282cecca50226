package config

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"
	"golang.org/x/net/http/httpguts"

	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

var (
	slugPattern      = regexp.MustCompile(`^[a-z0-9-]{1,63}$`)
	toolNamePattern  = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)
	secretKeyPattern = regexp.MustCompile(`^[A-Z0-9_]+$`)
)

// revisions lists the MCP revisions that a server can be pinned to.
var revisions = []string{"2024-11-05", "2025-03-26", "2025-06-18", "2025-11-25", "2026-07-28"}

// ValidSlug reports whether slug can name a workspace: 1 to 63 lower-case
// letters, digits and hyphens. Routes take a slug or an id in the same place,
// so a slug never looks like a UUID.
func ValidSlug(slug string) bool {
	return slugPattern.MatchString(slug) && uuid.Validate(slug) != nil
}

func (r *report) checkWorkspace(slug string, workspace *Workspace, at setting) {
	r.require(ValidSlug(slug), at, "needs another slug: 1 to 63 lower-case letters, digits and hyphens, and not a UUID")
	if workspace.Access != "" {
		requireOneOf(r, &workspace.Access, at.child("access"), AccessLicensed, AccessMembers, AccessTokens)
	}
	for _, server := range workspace.Servers {
		r.checkServer(server, at.child("servers").child(server.Slug))
	}
	r.checkPrefixesDiffer(workspace.Servers, at.child("servers"))
}

// checkPrefixesDiffer refuses two servers with one prefix. Any number of them may have none.
func (r *report) checkPrefixesDiffer(servers []Server, at setting) {
	owners := map[string]string{}
	for _, server := range servers {
		prefix := server.NamePrefix()
		if owner, taken := owners[prefix]; taken && prefix != "" {
			problem := fmt.Sprintf("is also that of the server %q; give each its own", owner)
			r.refuse(at.child(server.Slug).child("prefix"), problem)
		}
		owners[prefix] = server.Slug
	}
}

func (r *report) checkServer(server Server, at setting) {
	r.require(names.IsPrefix(server.Slug), at, "needs another slug: "+names.PrefixRule)
	if server.Prefix != nil && *server.Prefix != "" {
		r.require(names.IsPrefix(*server.Prefix), at.child("prefix"), `must be "" or `+names.PrefixRule)
	}
	if server.Protocol != "" {
		requireOneOf(r, &server.Protocol, at.child("protocol"), revisions...)
	}
	r.require(server.ListTimeout >= 0, at.child("list_timeout"), wantNotNegative)
	r.require(server.CallTimeout >= 0, at.child("call_timeout"), wantNotNegative)
	r.checkAliases(server.Aliases, at.child("aliases"))
	r.checkTransport(server, at)
	r.checkOpenAPI(server, at)
	r.checkCertificates(server, at)
	r.checkRules(server.Rules, at)
	r.checkCredentials(server, at)
}

func (r *report) checkCredentials(server Server, at setting) {
	const (
		urlOnly   = "goes only with url"
		oauthOnly = "goes only with auth_type: oauth"
		wantKey   = "must be a secret's key, such as GITHUB_TOKEN"
	)
	if server.AuthType != "" {
		authTypes := []string{AuthSecretHeaders, AuthBearer, AuthHeader, AuthOAuth, AuthNone}
		r.require(slices.Contains(authTypes, server.AuthType), at.child("auth_type"),
			"must be one of "+strings.Join(authTypes, ", "))
	}
	if server.URL == "" && server.OpenAPI == "" {
		r.require(server.AuthType == "", at.child("auth_type"), urlOnly)
		r.require(!server.ForwardIdentity, at.child("forward_identity"), urlOnly)
		r.require(len(server.InjectSecrets) == 0, at.child("inject_secrets"), urlOnly)
	}
	if server.AuthType != AuthOAuth {
		r.require(server.ClientID == "", at.child("client_id"), oauthOnly)
		r.require(len(server.Scopes) == 0, at.child("scopes"), oauthOnly)
	}
	if server.ClientSecret != "" {
		r.require(server.ClientID != "", at.child("client_secret"), "needs client_id")
	}
	if server.ClientIssuer != "" {
		r.require(server.ClientID != "", at.child("client_issuer"), "needs client_id")
		r.require(names.IsHTTPURL(server.ClientIssuer), at.child("client_issuer"), wantHTTPURL)
	}
	if server.AuthType == AuthBearer || server.AuthType == AuthHeader {
		r.require(slices.Contains(server.InjectSecrets, server.AuthSecretKey), at.child("auth_type"),
			"is "+server.AuthType+", and so needs auth_secret_key, which inject_secrets must list too")
	}
	r.checkAuthHeader(server, at)
	for i, key := range server.InjectSecrets {
		r.require(secretKeyPattern.MatchString(key), at.child("inject_secrets").item(i), wantKey)
	}
}

func (r *report) checkAuthHeader(server Server, at setting) {
	switch {
	case server.AuthType != AuthHeader:
		r.require(server.AuthHeader == "", at.child("auth_header"), "goes only with auth_type: header")
	case server.AuthHeader == "":
		r.refuse(at.child("auth_type"), "is header, and so needs auth_header, such as X-Api-Key")
	default:
		if err := CheckAuthHeader(server.AuthHeader); err != nil {
			r.refuse(at.child("auth_header"), err.Error())
		}
	}
}

// checkTransport wants either a url or a command, each with only the settings that go with it.
func (r *report) checkTransport(server Server, at setting) {
	switch {
	case server.URL != "" && server.Command != "":
		r.refuse(at.child("url"), "cannot go with command; keep one of the two")
	case server.OpenAPI != "" && server.Command != "":
		r.refuse(at.child("openapi"), "cannot go with command; keep one of the two")
	case server.URL != "" || server.OpenAPI != "":
		r.checkHTTPServer(server, at)
	case server.Command != "":
		r.checkCommandServer(server, at)
	default:
		r.refuse(at, "needs a url or a command, or openapi for a REST API")
	}
}

func (r *report) checkHTTPServer(server Server, at setting) {
	const commandOnly = "goes only with command; remove it from a server that has a url"
	r.require(server.URL == "" || names.IsHTTPURL(server.URL), at.child("url"), wantHTTPURL)
	r.require(len(server.Args) == 0, at.child("args"), commandOnly)
	r.require(len(server.Env) == 0, at.child("env"), commandOnly)
	r.require(len(server.PassEnv) == 0, at.child("pass_env"), commandOnly)
	r.require(server.Cwd == "", at.child("cwd"), commandOnly)
	r.checkHeaders(server.Headers, at.child("headers"))
}

// checkCertificates looks only at the settings. The files are read when the server is first reached.
func (r *report) checkCertificates(server Server, at setting) {
	if !strings.HasPrefix(strings.ToLower(server.URL), "https://") {
		const httpsOnly = "goes only with a url that starts with https://"
		r.require(server.CAFile == "", at.child("ca_file"), httpsOnly)
		r.require(server.CertFile == "", at.child("cert_file"), httpsOnly)
	}
	if server.CertFile != "" {
		r.require(server.KeyFile != "", at.child("cert_file"), "needs key_file")
	}
	if server.KeyFile != "" {
		r.require(server.CertFile != "", at.child("key_file"), "needs cert_file")
	}
}

func (r *report) checkCommandServer(server Server, at setting) {
	r.require(len(server.Headers) == 0, at.child("headers"), "goes only with url; give a command its secrets in env")
	for _, name := range sortedKeys(server.Env) {
		if !names.IsEnvName(name) {
			r.refuseName(at.child("env"), name)
		}
	}
	for i, name := range server.PassEnv {
		r.require(names.IsEnvName(name), at.child("pass_env").item(i),
			"must be the name of one variable; values go in env")
	}
}

func (r *report) checkHeaders(headers map[string]string, at setting) {
	seen := map[string]bool{}
	for _, name := range sortedKeys(headers) {
		if !httpguts.ValidHeaderFieldName(name) {
			r.refuseName(at, name)
			continue
		}
		canonical := http.CanonicalHeaderKey(name)
		r.require(!seen[canonical], at.child(name), "is given twice, since header names ignore case; keep one")
		r.require(httpguts.ValidHeaderFieldValue(headers[name]), at.child(name),
			"must not hold a line break or a control character")
		seen[canonical] = true
	}
}

// refuseName reports a bad key of env or headers. It does not quote the key: a malformed one is often a piece of a secret.
func (r *report) refuseName(at setting, name string) {
	const problem = `has a name that is not allowed; write "Name: value", with a space after the colon`
	r.add(at.child(name), at.String()+" "+problem)
}

func (r *report) checkAliases(aliases map[string]string, at setting) {
	owners := map[string]string{}
	for _, tool := range sortedKeys(aliases) {
		alias := aliases[tool]
		r.require(toolNamePattern.MatchString(alias), at.child(tool), "must be a name made of A-Z a-z 0-9 _ -")
		if owner, taken := owners[alias]; taken {
			r.refuse(at.child(tool), fmt.Sprintf("is also the alias of %q; give each tool its own", owner))
		}
		owners[alias] = tool
	}
}
