package apiserver_test

import (
	"slices"
	"testing"
	"testing/synctest"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
)

func TestListsAreWholeUnlessAPageIsAskedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tollgate := install.Start(t)
		admin := tollgate.Client(install.AdminKey)
		for _, name := range []string{"ana", "bo", "cy"} {
			tollgate.Join(tollgate.Person(name), config.DefaultWorkspace, store.RoleMember)
			tollgate.Workspace(install.Admin, name)
			if _, err := tollgate.Workspaces.SetSecret(t.Context(), install.Admin, config.DefaultWorkspace, name, "v"); err != nil {
				t.Fatal(err)
			}
		}

		const inDefault = api.WorkspacesPath + "/default/"
		for field, path := range map[string]string{
			"keys":       api.KeysPath,
			"workspaces": api.WorkspacesPath,
			"members":    inDefault + "members",
			"tokens":     inDefault + "tokens",
			"secrets":    inDefault + "secrets",
		} {
			ids := func(query string) (ids []string) {
				for _, item := range admin.At(path+query).Send("GET", "").Body.At(field).Array() {
					ids = append(ids, item.At("id").Text())
				}
				return ids
			}
			all := ids("")
			if len(all) < 3 || !slices.IsSorted(all) {
				t.Fatalf("%s: got %v, want all, oldest first", field, all)
			}
			for query, want := range map[string][]string{
				"?limit=1&offset=1":     all[1:2],
				"?offset=1":             all[1:],
				"?limit=1&order=newest": all[len(all)-1:],
				"?offset=9":             nil,
			} {
				if got := ids(query); !slices.Equal(got, want) {
					t.Errorf("%s%s: got %v, want %v", field, query, got, want)
				}
			}
		}
	})
}
