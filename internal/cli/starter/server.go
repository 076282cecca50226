package starter

import (
	"errors"
	"net"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/names"
)

// Server is the one that is sold, as the settings will have it: a ${NAME} in its URL or a header is a variable.
type Server struct {
	URL string
	// OpenAPI is set once URL has turned out to name a document. URL is then the API's base URL.
	OpenAPI string
	// BaseURL is the one that was given for a document. Once that is read, it is the one in force, less any key.
	BaseURL string
	Headers []Header
}

// Header goes with each request to the server.
type Header struct {
	Name, Value string
}

// AddHeader takes "Name: value". Its errors quote nothing, since a malformed name is often a piece of a secret.
func (s *Server) AddHeader(line string) error {
	name, value, hasColon := strings.Cut(line, ":")
	header := Header{Name: strings.TrimSpace(name), Value: strings.TrimSpace(value)}
	if !hasColon || !httpguts.ValidHeaderFieldName(header.Name) {
		return errors.New("write it as 'Name: value', such as " + exampleHeader)
	}
	// This is what a shell leaves of "Bearer ${KEY}" in double quotes, if KEY is not set.
	if header.Value == "" || strings.EqualFold(header.Value, "Bearer") {
		return errors.New(header.Name + " has no value; keep a variable from the shell with single quotes: " + exampleHeader)
	}
	if slices.ContainsFunc(s.Headers, func(h Header) bool { return strings.EqualFold(h.Name, header.Name) }) {
		return errors.New(header.Name + " is given twice; keep one")
	}
	s.Headers = append(s.Headers, header)
	return nil
}

const exampleHeader = "'Authorization: Bearer ${API_KEY}'"

// reference matches a variable, whose name is its group, or else the escape that looks like one.
var reference = regexp.MustCompile(`\$\$\{|\$\{(\w+)\}`)

func variablesIn(text string) (found []string) {
	for _, match := range reference.FindAllStringSubmatch(text, -1) {
		if match[1] != "" {
			found = append(found, match[1])
		}
	}
	return found
}

// Variables returns the names of those that must be set for the settings to load.
func (s Server) Variables() []string {
	found := variablesIn(s.URL + " " + s.OpenAPI)
	for _, header := range s.Headers {
		found = append(found, variablesIn(header.Value)...)
	}
	slices.Sort(found)
	return slices.Compact(found)
}

// WrittenOut returns the names of the headers whose whole value will be in the file.
func (s Server) WrittenOut() (found []string) {
	for _, header := range s.Headers {
		if len(variablesIn(header.Value)) == 0 {
			found = append(found, header.Name)
		}
	}
	return found
}

// resolve returns the server as Tollgate will reach it, with its variables read.
func (s Server) resolve() (config.Server, error) {
	if s.URL == "" && s.OpenAPI == "" {
		return config.Server{}, errors.New("give the server's URL, such as http://127.0.0.1:9000/mcp")
	}
	draft, err := render("server alone", s)
	if err != nil {
		return config.Server{}, err
	}
	settings, err := load(draft)
	if err != nil {
		return config.Server{}, err
	}
	return settings.Workspaces[config.DefaultWorkspace].Servers[0], nil
}

// secondListen is for a machine on which the sold server has Tollgate's usual port.
const secondListen = "127.0.0.1:8081"

// listenBeside returns where Tollgate must listen to keep out of a server's way, or "" for its default.
func listenBeside(serverURL string) string {
	_, usualPort, _ := net.SplitHostPort(config.Default().Listen) // The default is well formed.
	address, ok := names.ParseURL(serverURL)
	if ok && names.IsLoopback(address.Hostname()) && address.Port() == usualPort {
		return secondListen
	}
	return ""
}
