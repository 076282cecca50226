package dashboard

import (
	"encoding/json"
	"html/template"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
)

// typing returns a visit that has sent a form, which is given as a query.
func typing(t *testing.T, form string) *visit {
	typed, err := url.ParseQuery(form)
	if err != nil {
		t.Fatal(err)
	}
	request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", nil)
	return &visit{
		site:  &site{Options: Options{Settings: config.Default()}},
		echo:  echo.New().NewContext(request, httptest.NewRecorder()),
		typed: typed,
	}
}

func TestArgumentsGetTheTypesOfTheirSchema(t *testing.T) {
	const schema = `{"required":["title"],"properties":{
		"title":{"type":"string"},
		"note":{"type":["string","null"]},
		"n":{"anyOf":[{"type":"integer"},{"type":"null"}]},
		"size":{"type":"string","enum":["S","M"]},
		"tags":{"type":"array"}}}`
	for form, want := range map[string]string{
		"":                                     `{"title":""}`,
		"argument.title=7&argument.note=+a+":   `{"title":"7","note":" a "}`,
		"argument.n=12345678901234567890":      `{"title":"","n":12345678901234567890}`,
		"argument.n=null":                      `{"title":"","n":null}`,
		`argument.size="M"&argument.tags=[1]`:  `{"title":"","size":"M","tags":[1]}`,
		`arguments={"whole":1}`:                `{"whole":1}`,
		"argument.n=seven":                     "n must be a number",
		`argument.n="7"`:                       "n must be a number",
		"argument.tags=a,b":                    "tags must be JSON",
		"argument.title=a&argument.dry_run=on": "The tool has changed",
	} {
		v := typing(t, form)
		got := string(typedArguments(v, json.RawMessage(schema)))
		if v.err != nil {
			got = v.err.Error()
		}
		if !strings.HasPrefix(got, want) {
			t.Errorf("%s gave %s, want %s", form, got, want)
		}
	}
}

func TestLicenseFormSendsItsEndOnlyIfThatWasChanged(t *testing.T) {
	const unset = `"monthly_calls":null,"workspaces":null,"note":""}`
	for form, want := range map[string]string{
		"until=2030-01-31&until_before=2030-01-31": `{"plan":"",` + unset,
		"until=&until_before=2030-01-31":           `{"plan":"","expires_at":null,` + unset,
		"until=2029-12-31":                         `{"plan":"","expires_at":1893456000,` + unset,
		"workspaces=(none)":                        `{"plan":"","monthly_calls":null,"workspaces":[],"note":""}`,
		"workspaces=a,+b&monthly_calls=0":          `{"plan":"","monthly_calls":0,"workspaces":["a","b"],"note":""}`,
	} {
		if got, err := json.Marshal(typing(t, form).terms()); err != nil || string(got) != want {
			t.Errorf("%s gave %s and the error %v, want %s", form, got, err, want)
		}
	}
}

func TestOnlyPlainImagesOfAResultAreShown(t *testing.T) {
	got := showResult(json.RawMessage(`{"content":[
		{"type":"image","mimeType":"image/png","data":"AAAA"},
		{"type":"image","mimeType":"image/svg+xml","data":"AAAA"},
		{"type":"image","mimeType":"image/png","data":"\" onerror=\""}]}`)).Images
	if want := []template.URL{"data:image/png;base64,AAAA"}; !slices.Equal(got, want) {
		t.Errorf("got the images %q, want %q", got, want)
	}
}

func TestValuesAreWrittenForPeople(t *testing.T) {
	const newYear2030 = 1893456000
	for _, row := range []struct{ got, want string }{
		{millis(9.94), "9.9 ms"},
		{millis(10.4), "10 ms"},
		{millis(1500), "1.5 s"},
		{lastDay(newYear2030), "Dec 31, 2029"},
		{words("pending_approval"), "pending approval"},
		{indented(json.RawMessage(`"\u003c \\u003c"`)), `"< \\u003c"`},
		{indented(json.RawMessage(`null`)), ""},
	} {
		if row.got != row.want {
			t.Errorf("got %q, want %q", row.got, row.want)
		}
	}
}

func TestAxisEndsAtARoundEvenNumber(t *testing.T) {
	for highest, want := range map[float64]float64{
		0:   2,
		3:   4,
		11:  12,
		21:  40,
		100: 100,
		101: 120,
		950: 1000,
	} {
		if got := roundUp(highest); got != want {
			t.Errorf("for %v, the axis ends at %v, want %v", highest, got, want)
		}
	}
}
