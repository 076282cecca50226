package workspace_test

import (
	"fmt"
	"maps"
	"reflect"
	"testing"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// A new field of config.Controls fails this test until an edit here sets it, and it reaches the gateway.
func TestEveryControlCanBeSetAndReachesTheGateway(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		tm.link(tm.publish(tm.owner, "up", registry.Edit{AuthType: new(config.AuthOAuth), OpenAPI: new("http://up.test/api.json")}))
		update := func(edit workspace.ControlsEdit) config.Controls {
			t.Helper()
			check(t, tm.Workspaces.UpdateLink(tm.ctx, tm.owner.Caller, tm.slug, "up", workspace.LinkEdit{ControlsEdit: edit}))
			return tm.snapshot().Servers[0].Controls
		}
		got := update(workspace.ControlsEdit{
			RulesEdit: workspace.RulesEdit{Allow: []string{"a*"}, Deny: []string{"d*"}, ReadOnly: new(true)},
			Others:    []byte(`{"pin":true,"forward_identity":true,"client_id":" client ","scopes":["files"],"tags":["pets"]}`),
		})
		want := config.Controls{
			Rules:           config.Rules{Allow: []string{"a*"}, Deny: []string{"d*"}, ReadOnly: true},
			Pin:             true,
			ForwardIdentity: true,
			ClientID:        "client",
			Scopes:          []string{"files"},
			Tags:            []string{"pets"},
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
		for _, field := range reflect.VisibleFields(reflect.TypeOf(got)) {
			if reflect.ValueOf(got).FieldByIndex(field.Index).IsZero() {
				t.Errorf("Controls.%s is not set. Give it a JSON name, and add it to this test", field.Name)
			}
		}

		want.Scopes = nil
		if got := update(workspace.ControlsEdit{Others: []byte(`{"scopes":[]}`)}); !reflect.DeepEqual(got, want) {
			t.Errorf("after clearing only the scopes: got %+v, want %+v", got, want)
		}
	})
}

func TestLinkThatCannotBeAddedSaysWhy(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		linked := tm.link(tm.publish(tm.owner, "first", registry.Edit{})).ServerID
		free := tm.publish(tm.owner, "free", registry.Edit{})
		draft := tm.publish(tm.owner, "draft", registry.Edit{Published: new(false)}).ID
		private := tm.publish(tm.stranger, "private", registry.Edit{Visibility: new(store.VisibilityPrivate)}).ID
		var plain workspace.LinkEdit
		emptyKey := workspace.LinkEdit{InjectSecrets: []string{" "}}
		scopes := workspace.LinkEdit{ControlsEdit: workspace.ControlsEdit{Others: []byte(`{"scopes":["files"]}`)}}
		for _, tt := range []struct {
			name, server, prefix string
			edit                 workspace.LinkEdit
			kind                 fault.Kind
			text                 string
		}{
			{"unknown", "@owner/none", "", plain, fault.NotFound, "not found or not published"},
			{"unpublished", draft, "", plain, fault.NotFound, "not found or not published"},
			{"another's private one", private, "", plain, fault.Forbidden, "is private"},
			{"twice", linked, "other", plain, fault.Conflict, "already in this workspace"},
			{"a taken prefix", free.ID, "first", plain, fault.Conflict, `prefix "first" is taken`},
			{"a malformed prefix", free.ID, "a__b", plain, fault.Invalid, "prefix must be"},
			{"an empty key", free.ID, "", emptyKey, fault.Invalid, "empty key"},
			{"scopes without oauth", free.ID, "", scopes, fault.Invalid, "auth_type is oauth"},
		} {
			_, err := tm.Workspaces.AddLink(tm.ctx, tm.owner.Caller, tm.slug, tt.server, tt.prefix, tt.edit)
			wantRefusal(t, tt.name, err, tt.kind, tt.text)
		}

		if got := tm.link(tm.publish(tm.stranger, "first", registry.Edit{})).Prefix; got != "first-stranger" {
			t.Errorf("a second server with one slug got the prefix %q, want first-stranger", got)
		}
		_, err := tm.Workspaces.AddLink(tm.ctx, tm.owner.Caller, tm.slug, free.ID, "", plain)
		wantRefusal(t, "a third server", err, fault.Forbidden, "allows 2 in a workspace")
	}, withPlan(config.Plan{ServersPerWorkspace: new(config.Allowance(2))}))
}

func (tm *team) wantStatus(when string, want workspace.LinkStatus) {
	tm.t.Helper()
	snapshot := tm.snapshot()
	if got := snapshot.Links[0].Status; got != want {
		tm.t.Errorf("%s the link is %s, want %s", when, got, want)
	}
	if served := len(snapshot.Servers) == 1; served != (want == workspace.LinkActive) {
		tm.t.Errorf("%s %d servers are served, want only an active link to be", when, len(snapshot.Servers))
	}
}

func TestAnotherAuthorsChangeWaitsForApprovalOfWhatWasSeen(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		server := tm.publish(tm.stranger, "up", registry.Edit{})
		tm.link(server)
		change := func(edit registry.Edit) (setup string) {
			t.Helper()
			changed, err := tm.Registry.Update(tm.ctx, tm.stranger.Caller, server.ID, edit)
			check(t, err)
			return changed.Setup()
		}

		change(registry.Edit{Name: new("Renamed")})
		tm.wantStatus("after a new name", workspace.LinkActive)
		seen := change(registry.Edit{URL: new("http://moved.test/mcp")})
		tm.wantStatus("after a new URL", workspace.LinkPending)
		latest := change(registry.Edit{AuthType: new(config.AuthNone)})
		err := tm.Workspaces.ApproveLink(tm.ctx, tm.owner.Caller, tm.slug, "up", seen)
		wantRefusal(t, "approving an older setup", err, fault.Conflict, "changed again")
		check(t, tm.Workspaces.ApproveLink(tm.ctx, tm.owner.Caller, tm.slug, "up", latest))
		tm.wantStatus("after approval", workspace.LinkActive)

		check(t, tm.Workspaces.UpdateLink(tm.ctx, tm.owner.Caller, tm.slug, "up", workspace.LinkEdit{Enabled: new(false)}))
		tm.wantStatus("after disabling", workspace.LinkDisabled)
		change(registry.Edit{Visibility: new(store.VisibilityPrivate)})
		tm.wantStatus("after it was made private", workspace.LinkUnavailable)
	})
}

func TestManagersOwnChangeNeedsNoApproval(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		server := tm.publish(tm.admin, "up", registry.Edit{})
		tm.link(server)
		check(t, errOf(tm.Registry.Update(tm.ctx, tm.admin.Caller, server.ID, registry.Edit{URL: new("http://a.test")})))
		tm.wantStatus("after a manager's change", workspace.LinkActive)

		check(t, tm.Workspaces.UpdateMember(tm.ctx, tm.owner.Caller, tm.slug, "admin@example.com", store.RoleMember, noRules))
		check(t, errOf(tm.Registry.Update(tm.ctx, tm.admin.Caller, server.ID, registry.Edit{URL: new("http://b.test")})))
		tm.wantStatus("after a plain member's change", workspace.LinkPending)
	})
}

func TestOnlyTheFirstToolsSeenArePinnedWithoutApproval(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		tm.link(tm.publish(tm.owner, "up", registry.Edit{}))
		pin := workspace.LinkEdit{ControlsEdit: workspace.ControlsEdit{Others: []byte(`{"pin":true}`)}}
		check(t, tm.Workspaces.UpdateLink(tm.ctx, tm.owner.Caller, tm.slug, "up", pin))
		link := tm.snapshot().Links[0]
		for _, seen := range []map[string]string{{"read": "first"}, {"read": "second", "drop": "second"}} {
			check(t, errOf(tm.Workspaces.PinFirstSeen(tm.ctx, store.Pins{Place: link.Target.Place, Tools: seen})))
		}
		check(t, tm.Workspaces.ApproveTools(tm.ctx, tm.admin.Caller, link, map[string]string{"write": "approved"}))

		want := map[string]string{"read": "first", "write": "approved"}
		if got := tm.snapshot().Servers[0].Pins; !maps.Equal(got, want) {
			t.Errorf("the pins are %v, want %v", got, want)
		}
	})
}

func TestTriggerThatCouldNotFireIsRefused(t *testing.T) {
	withTeam(t, func(t *testing.T, tm *team) {
		tm.linkSkill()
		tm.link(tm.publish(tm.owner, "up", registry.Edit{}))
		add := func(link string, wanted workspace.TriggerRequest) error {
			_, _, err := tm.Workspaces.AddTrigger(tm.ctx, tm.owner.Caller, tm.slug, link, wanted)
			return err
		}
		wantRefusal(t, "on a server", add("up", workspace.TriggerRequest{}), fault.Invalid, "Only a skill or a function")
		for text, wanted := range map[string]workspace.TriggerRequest{
			"go with cron":      {Timezone: "UTC"},
			"must be an object": {Cron: "@daily", Input: wire.Raw(`[]`)},
			"is not a name":     {Cron: "@daily", Timezone: "Local"},
			"takes five fields": {Cron: "@every 1s"},
			"never comes":       {Cron: "0 0 30 2 *"},
		} {
			wantRefusal(t, fmt.Sprintf("%+v", wanted), add("skill", wanted), fault.Invalid, text)
		}
		for range 10 {
			check(t, add("skill", workspace.TriggerRequest{}))
		}
		wantRefusal(t, "the 11th", add("skill", workspace.TriggerRequest{}), fault.Conflict, "10 triggers already")
	})
}
