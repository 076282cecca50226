package starter

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/cli/yamltext"
)

// SetName takes the product's or the team's name, if the settings would.
func (s *Site) SetName(name string) error {
	if strings.TrimSpace(name) == "" {
		return errors.New("the name must not be empty")
	}
	settings, err := load("brand: {name: " + yamltext.Literal(name) + "}")
	if err != nil {
		return err
	}
	if !utf8.ValidString(name) {
		return errors.New("the name is not in UTF-8; check your terminal's encoding")
	}
	s.Name = settings.Brand.Name
	return nil
}

// SetAdmin takes the administrator's email.
func (s *Site) SetAdmin(email string) error {
	admin, err := emailaddr.Parse(email)
	if err != nil {
		return err
	}
	s.Admin = admin
	return nil
}

// SetPublicURL takes the origin that clients will use, if the built-in sign-in can be served there.
func (s *Site) SetPublicURL(origin string) error {
	settings, err := load("oauth: {issuer: builtin}\npublic_url: " + yamltext.Literal(origin))
	if err != nil {
		return err
	}
	s.PublicURL = settings.PublicURL
	return nil
}

// draftLine matches what starts a fault in a draft: the line of a file that nobody will see.
var draftLine = regexp.MustCompile(`^.*?draft\.yaml:\d+: `)

// inPlainWords names a setting as the person who answers init knows it.
var inPlainWords = strings.NewReplacer(
	"brand.name", "the name",
	"public_url", "it",
	"workspaces.default.servers.sold.url", "the server's URL",
	"workspaces.default.servers.sold.openapi", "the document",
	"workspaces.default.servers.sold.headers.", "the header ",
)

// load reads a draft as "tollgate serve" would, so that init has no rules of its own. It reports the first fault.
func load(draft string) (config.Config, error) {
	folder, err := os.MkdirTemp("", "tollgate-init-")
	if err != nil {
		return config.Config{}, err
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "draft.yaml")
	if err := os.WriteFile(path, []byte(draft), 0o600); err != nil {
		return config.Config{}, err
	}

	// A TOLLGATE_ variable that stands in for a setting would hide what is to be checked.
	namedOnly := func(name string) (string, bool) {
		value, ok := os.LookupEnv(name)
		return value, ok && strings.Contains(draft, "${"+name+"}")
	}
	settings, err := config.Load(path, namedOnly)
	if err != nil {
		first, _, _ := strings.Cut(err.Error(), "\n")
		return config.Config{}, errors.New(inPlainWords.Replace(draftLine.ReplaceAllString(first, "")))
	}
	return settings, nil
}
