package store

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
	"time"
)

// Who may find and use a published server.
const (
	VisibilityPublic  = "public"
	VisibilityTeam    = "team"
	VisibilityPrivate = "private"
)

// What an entry of the registry is.
const (
	KindProxy    = "proxy"
	KindFunction = "function"
	KindSkill    = "skill"
)

// Server is an entry of the registry: a remote MCP server or REST API, a function or a skill.
type Server struct {
	ID string
	// AuthorID is the account that registered it, or empty for the admin key.
	AuthorID string
	// Author is that account's username.
	Author      string
	Slug        string
	Name        string
	Description string
	URL         string
	// OpenAPI is the URL of a REST API's document. URL is then its base URL, or empty for the document's own.
	OpenAPI string
	// Guarded is set when one of those came from someone who is no administrator. It then may not reach a private address.
	Guarded bool
	// AuthType says how the server gets its secrets. AuthSecretKey names the one that it is sent, or its client secret.
	AuthType      string
	AuthSecretKey string
	// AuthHeader names the header that carries that secret. It is empty unless AuthType is header.
	AuthHeader string
	// Visibility says who besides its author may see it, once it is Published.
	Visibility string
	Published  bool
	// ConfigSchema is a JSON object, kept for the server's users to read.
	ConfigSchema string
	Tags         []string
	// Tools are the names that the author's last test found.
	Tools []string
	// searchText is what a search looks in. It is made anew whenever the server is stored.
	searchText string
	CreatedAt  time.Time
	UpdatedAt  time.Time
	// Kind is KindProxy, KindFunction or KindSkill.
	Kind string
	// Fingerprint stands for a function's or skill's live code or steps. It is empty until there are some.
	Fingerprint string
}

// Hosted reports whether Tollgate itself runs the server.
func (s *Server) Hosted() bool { return s.Kind == KindFunction || s.Kind == KindSkill }

func (s *Server) columns() columns {
	return columns{
		{"id", &s.ID},
		{"author_id", orNull{&s.AuthorID}},
		{"author", &s.Author},
		{"slug", &s.Slug},
		{"name", &s.Name},
		{"description", &s.Description},
		{"url", &s.URL},
		{"guarded", &s.Guarded},
		{"auth_type", &s.AuthType},
		{"auth_secret_key", &s.AuthSecretKey},
		{"visibility", &s.Visibility},
		{"published", &s.Published},
		{"config_schema", &s.ConfigSchema},
		{"tags", jsonList{&s.Tags}},
		{"tools", jsonList{&s.Tools}},
		{"search_text", &s.searchText},
		{"created_at", millis{&s.CreatedAt}},
		{"updated_at", millis{&s.UpdatedAt}},
		{"kind", &s.Kind},
		{"fingerprint", &s.Fingerprint},
		{"auth_header", &s.AuthHeader},
		{"openapi", &s.OpenAPI},
	}
}

var serverColumns = new(Server).columns().names()

// FullSlug is the server's name in the registry, as @author/slug.
func (s *Server) FullSlug() string { return "@" + s.Author + "/" + s.Slug }

// Setup is a fingerprint of where a workspace's secrets and calls go, and how. When it changes, the server's links
// wait for approval. Setups are stored, so the formula must keep its result for every server that has one.
func (s *Server) Setup() string {
	setup := fmt.Appendf(nil, "%q %q %q%s", s.URL, s.AuthType, s.AuthSecretKey, s.Fingerprint)
	if s.AuthHeader != "" {
		// Header names ignore case (RFC 9110, §5.1), so another spelling is no change.
		setup = fmt.Appendf(setup, " %q", strings.ToLower(s.AuthHeader))
	}
	if s.OpenAPI != "" {
		setup = fmt.Appendf(setup, " openapi %q", s.OpenAPI)
	}
	hash := sha256.Sum256(setup)
	return hex.EncodeToString(hash[:16])
}

// index brings searchText up to date.
func (s *Server) index() {
	parts := append([]string{s.FullSlug(), s.Name, s.Description}, s.Tags...)
	s.searchText = strings.ToLower(strings.Join(parts, " "))
}

// Server finds a server by its id, or as @author/slug.
func (r Reader) Server(ctx context.Context, ref string) (Server, error) {
	author, slug, _ := strings.Cut(strings.TrimPrefix(ref, "@"), "/")
	return one[Server](ctx, r, `SELECT `+serverColumns+` FROM servers
		WHERE id = $1 OR (author = $2 AND slug = $3)`, ref, author, slug)
}

// Onlooker is someone who looks at the registry.
type Onlooker struct {
	// AccountID is empty for an administrator, who sees all.
	AccountID string
	// AmongStrangers lists the ids of the workspaces whose plain members do not count as the onlooker's team.
	AmongStrangers []string
}

// visibility returns the condition for the servers that they may see, with its arguments: their own, the public ones,
// and the team ones of people they share a workspace with. The admin key's team is the members of the installation's
// own workspaces.
func (o Onlooker) visibility() (condition string, args []any) {
	// The empty id matches no workspace. It is there because SQL has no empty list.
	args = []any{o.AccountID, ""}
	for _, id := range o.AmongStrangers {
		args = append(args, id)
	}
	teamMates := `SELECT account_id FROM members WHERE joined_at IS NOT NULL AND workspace_id IN (` + joinedBy + `)
		AND (role <> 'member' OR workspace_id NOT IN (` + placeholders(2, len(args)-1) + `))`
	const inAdminsTeam = `EXISTS (SELECT 1 FROM workspaces WHERE owner_id IS NULL AND id IN (` + joinedBy + `))`
	byTeamMate := `(author_id IN (` + teamMates + `) OR (author_id IS NULL AND ` + inAdminsTeam + `))`
	shared := `(visibility = 'public' OR (visibility = 'team' AND ` + byTeamMate + `))`
	return `($1 = '' OR author_id = $1 OR (published AND ` + shared + `))`, args
}

// ServerVisible reports whether someone may see a server.
func (r Reader) ServerVisible(ctx context.Context, to Onlooker, serverID string) (bool, error) {
	visible, args := to.visibility()
	args = append(args, serverID)
	return r.exists(ctx, fmt.Sprintf(`SELECT 1 FROM servers WHERE %s AND id = $%d`, visible, len(args)), args...)
}

// SearchServers lists the servers that someone may see and that hold every word, newest first, and counts them all.
// A kind, if given, narrows the list.
func (r Reader) SearchServers(
	ctx context.Context, to Onlooker, kind string, words []string, page Page,
) (found []Server, total int64, err error) {
	visible, args := to.visibility()
	args = append(args, kind)
	from := fmt.Sprintf(` FROM servers WHERE %s AND $%d IN ('', kind)`, visible, len(args))
	for _, word := range words {
		args = append(args, contains(strings.ToLower(word)))
		from += fmt.Sprintf(` AND search_text LIKE $%d ESCAPE '!'`, len(args))
	}

	total, err = r.number(ctx, `SELECT COUNT(*)`+from, args...)
	if err != nil {
		return nil, 0, err
	}
	found, err = all[Server](ctx, r, `SELECT `+serverColumns+from+` ORDER BY id DESC`+page.clause(), args...)
	return found, total, err
}

// AddServer stores a new server.
func (tx Tx) AddServer(ctx context.Context, s Server) error {
	s.index()
	return tx.about(OfRow(s.ID)).insert(ctx, "servers", s.columns())
}

// UpdateServer stores a changed server.
func (tx Tx) UpdateServer(ctx context.Context, s Server) error {
	s.index()
	return tx.about(OfRow(s.ID)).update(ctx, "servers", s.columns())
}

// SetServerTools records the names of a server's tools.
func (tx Tx) SetServerTools(ctx context.Context, id string, tools []string) error {
	_, err := tx.about(OfRow(id)).exec(ctx, `UPDATE servers SET tools = $2 WHERE id = $1`, id, jsonList{&tools})
	return err
}

// DeleteServer removes a server, and its links with it.
func (tx Tx) DeleteServer(ctx context.Context, id string) error {
	return tx.about(OfRow(id)).execOne(ctx, `DELETE FROM servers WHERE id = $1`, id)
}
