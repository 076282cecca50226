package admission_test

import (
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/install"
	"github.com/tollgate-mcp/tollgate/internal/testing/testkit/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func TestCachedGateAnswersAsAnUncachedOne(t *testing.T) {
	onOneAndTwoReplicas(t, install.WithIssuer, changes)
}

func onOneAndTwoReplicas(t *testing.T, issuer install.Option, changes map[string]func(*world) error) {
	startReplica := func(t *testing.T, databaseURL string) *install.Install {
		return install.Start(t, issuer, install.Set(func(c *config.Config) {
			c.DatabaseURL = databaseURL
			c.Limits.RefusalsPerMinute = math.MaxInt32
		}))
	}
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		only := startReplica(t, "")
		compareAfterEachChange(t, 1, changes, only, only)
	})
	t.Run("two replicas", func(t *testing.T) {
		t.Parallel()
		url := pgtest.URL(t)
		compareAfterEachChange(t, 2, changes, startReplica(t, url), startReplica(t, url), startReplica(t, url))
	})
}

// compareAfterEachChange makes random changes through the replicas. After each, they must answer every question as the
// witness does once its caches are emptied.
func compareAfterEachChange(t *testing.T, seed uint64, changes map[string]func(*world) error, witness *install.Install, replicas ...*install.Install) {
	const rounds = 4
	w := newWorld(t, rand.New(rand.NewPCG(seed, 16)), replicas[0])
	worked := map[string]bool{}
	for range rounds {
		w.licenseEveryone()
		for _, name := range w.shuffled(slices.Sorted(maps.Keys(changes))) {
			// A change that the rules refuse is tried with other people and things.
			for range 20 {
				w.Install = pick(w, replicas)
				if changes[name](w) == nil {
					worked[name] = true
					break
				}
			}

			// Asking binds an account that is free, so the answers that count are the second ones.
			w.askAll(replicas[0])
			var cached [][]answer
			for _, replica := range replicas {
				cached = append(cached, w.askAll(replica))
			}
			witness.Store.Invalidate()
			for i, want := range w.askAll(witness) {
				for _, got := range cached {
					if !reflect.DeepEqual(got[i], want) {
						t.Fatalf("after %q, a replica answers\n%+v\nwant\n%+v", name, got[i], want)
					}
				}
			}
		}
	}
	for name := range changes {
		if !worked[name] {
			t.Errorf("the change %q was never made", name)
		}
	}
}

// answer is all that the gate and what stands behind it have cached about one request.
type answer struct {
	question   string
	refusal    string
	caller     auth.Caller
	token      store.Token
	license    license.Answer
	workspace  workspace.Snapshot
	bill       meter.Bill
	connection string
}

func (w *world) askAll(replica *install.Install) (answers []answer) {
	for _, c := range w.credentials {
		answers = append(answers, w.ask(replica, c))
	}

	// A catalog asks for connections as of its snapshot, so they must change together.
	at, err := replica.Store.Epoch(w.ctx)
	w.check(err)
	snapshot, err := replica.Workspaces.Snapshot(w.ctx, at, config.DefaultWorkspace)
	w.check(err)
	for _, person := range w.people {
		connection, err := replica.Connections.In(w.ctx, snapshot.Epoch, person.Person.ID, connectable(snapshot.ID))
		w.check(err)
		answers = append(answers, answer{question: "the connection of " + person.Person.Email, connection: connection})
	}
	return answers
}

func (w *world) ask(replica *install.Install, c credential) answer {
	res, _ := auth.ResourceAt(c.path)
	pass, err := replica.Gate.Readmit(w.ctx, c.secret, res, nil)
	got := answer{question: c.name + " at " + c.path, caller: pass.Caller, license: pass.License}
	if err != nil {
		return answer{question: got.question, refusal: err.Error()}
	}
	if pass.Caller.Token != nil {
		got.token = *pass.Caller.Token
		got.token.LastUsedAt = time.Time{}
		got.caller.Token = nil
	}
	if pass.Workspace == nil {
		return got
	}

	got.workspace = *pass.Workspace
	got.workspace.Epoch = 0
	got.bill, err = replica.Gate.Bill(w.ctx, &pass, plan.ToolNames{Exposed: "up__tool", Own: "tool"})
	w.check(err)

	return got
}

func TestWriteLeavesOtherPeoplesAnswersAndStreamsAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx := t.Context()
		tollgate := install.Start(t, install.WithIssuer)
		ana := tollgate.Person("ana")
		slug := tollgate.Workspace(ana.Caller, "Hers")
		token := tollgate.Token(ana.Caller, slug).Secret
		admit := func(credential, slug string) admission.Pass {
			pass, err := tollgate.Gate.Admit(ctx, credential, auth.WorkspaceResource(slug))
			if err != nil {
				t.Fatal(err)
			}
			return pass
		}
		before := admit(token, slug)

		bo := tollgate.Person("bo")
		admit(install.JWT("bo", "bo@example.com", "/ws/default"), config.DefaultWorkspace)
		his := tollgate.Workspace(bo.Caller, "His")
		tollgate.Join(tollgate.Person("cy"), his, store.RoleMember)
		revoked := tollgate.Workspaces.RevokeToken(ctx, ana.Caller, slug, tollgate.Token(ana.Caller, slug).ID)
		if err := errors.Join(revoked, tollgate.Workspaces.Delete(ctx, bo.Caller, his)); err != nil {
			t.Fatal(err)
		}
		tollgate.ChangeLicense(bo, licenseserver.Edit{Suspended: new(true)})

		after := admit(token, slug)
		wasCached := after.Workspace == before.Workspace && after.Caller.Token == before.Caller.Token
		if !wasCached || !tollgate.Gate.Holds(&before, before.Epoch, after.Epoch) {
			t.Error("her pass was read again, want it to hold")
		}
		tollgate.ChangeLicense(ana, licenseserver.Edit{Note: new("changed")})
		if tollgate.Gate.Holds(&before, before.Epoch, admit(token, slug).Epoch) {
			t.Error("her pass holds after a change to her license")
		}
	})
}
