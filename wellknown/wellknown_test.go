package wellknown_test

import (
	"fmt"
	"net/url"
	"testing"

	"github.com/tollgate-mcp/tollgate/wellknown"
)

func ExampleChallenge() {
	resource, _ := url.Parse("https://mcp.example.com/ws/team")
	fmt.Println(wellknown.Challenge{ResourceMetadata: wellknown.MetadataURL(resource), Error: wellknown.InvalidToken})
	// Output: Bearer resource_metadata="https://mcp.example.com/.well-known/oauth-protected-resource/ws/team", error="invalid_token"
}

func TestDescriptionCannotBreakOutOfItsQuotes(t *testing.T) {
	got := wellknown.Challenge{Description: "aud \"x\\\", scope=\"é\r\n"}.String()
	if want := `Bearer error_description="aud 'x?', scope='???"`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestBareOriginHasNoSlashAfterTheWellKnownPath(t *testing.T) {
	got := wellknown.MetadataURL(&url.URL{Scheme: "https", Host: "a.example", Path: "/"})
	if want := "https://a.example" + wellknown.Path; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
