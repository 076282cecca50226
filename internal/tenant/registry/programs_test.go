package registry_test

import (
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func TestFunctionChangesForOthersOnlyWhenDeployedAndHidesItsURL(t *testing.T) {
	ctx := t.Context()
	server := install.Start(t)
	s := server.Registry
	author := server.Person("author").Caller
	other := server.Person("other").Caller
	wantOthersSee := func(when, want string) {
		t.Helper()
		got, err := s.Program(ctx, other, store.KindFunction, "@author/f")
		if err != nil || got.Live.URL != want || got.Draft.URL != want {
			t.Errorf("%s, others see the URLs %q and %q, %v; want %q", when, got.Live.URL, got.Draft.URL, err, want)
		}
	}

	edit := registry.ProgramEdit{
		Name:       new("f"),
		Visibility: new(store.VisibilityPublic),
		URL:        new("http://first.test/run?key=secret"),
	}
	_, err := s.CreateProgram(ctx, author, store.KindFunction, "", edit)
	check(t, err)
	_, err = s.Program(ctx, other, store.KindFunction, "@author/f")
	wantRefusal(t, "before the first deploy", err, fault.NotFound, "Function not found")
	_, err = s.Deploy(ctx, author, "f")
	check(t, err)
	wantOthersSee("after a deploy", "http://first.test")

	_, err = s.UpdateProgram(ctx, author, store.KindFunction, "f", registry.ProgramEdit{URL: new("http://second.test/run")})
	check(t, err)
	wantOthersSee("after an edit", "http://first.test")
	_, err = s.Deploy(ctx, other, "@author/f")
	wantRefusal(t, "another's deploy", err, fault.Forbidden, "Only the author")
	_, err = s.Deploy(ctx, author, "f")
	check(t, err)
	wantOthersSee("after the second deploy", "http://second.test")

	_, err = s.Update(ctx, author, "@author/f", registry.Edit{Published: new(false)})
	check(t, err)
	third, err := s.Deploy(ctx, author, "f")
	if err != nil || third.Version != 3 || third.Entry.Published {
		t.Errorf("got version %d, published %v, %v; want 3, still withdrawn", third.Version, third.Entry.Published, err)
	}
}

func TestFunctionHasEitherCodeOrAURL(t *testing.T) {
	server := install.Start(t)
	for _, tt := range []struct{ name, code, url, want string }{
		{"neither", " ", "", "Give code or url"},
		{"both", "export default () => 1", "http://up.test", "Give code or url"},
		{"no web address", "", "up.test", "url must start with"},
	} {
		edit := registry.ProgramEdit{Name: new("f"), Code: &tt.code, URL: &tt.url}
		_, err := server.Registry.CreateProgram(t.Context(), install.Admin, store.KindFunction, "", edit)
		wantRefusal(t, tt.name, err, fault.Invalid, tt.want)
	}
}

func TestSkillIsLiveAtOnceUnlessItsChangeIsFaulty(t *testing.T) {
	ctx := t.Context()
	s := install.Start(t).Registry
	const steps = `[{"id":"a","tool":"up__echo"}]`
	_, err := s.CreateProgram(ctx, install.Admin, store.KindSkill, "", registry.ProgramEdit{Name: new("s"), Steps: []byte(steps)})
	check(t, err)

	faulty := registry.ProgramEdit{Name: new("Renamed"), Steps: []byte(`[{"id":"a"}]`)}
	if _, err := s.UpdateProgram(ctx, install.Admin, store.KindSkill, "s", faulty); err == nil {
		t.Error("a step with no tool was taken, want a refusal")
	}
	got, err := s.Program(ctx, install.Admin, store.KindSkill, "s")
	check(t, err)
	if string(got.Live.Steps) != steps || got.Entry.Name != "s" || !got.Entry.Published {
		t.Errorf("got %+v with the steps %s, want it published, named s, with %s", got.Entry, got.Live.Steps, steps)
	}

	err = s.DeleteProgram(ctx, install.Admin, store.KindFunction, "s")
	wantRefusal(t, "deleting it as a function", err, fault.NotFound, "Function not found")
}
