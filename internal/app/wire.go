package app

import (
	"context"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/gateway"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/hosted/skill"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/store/keyrotation"
	"github.com/tollgate-mcp/tollgate/internal/tenant/account"
	"github.com/tollgate-mcp/tollgate/internal/tenant/connection"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
	"github.com/tollgate-mcp/tollgate/internal/tenant/trigger"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

func (a *App) wire(ctx context.Context) error {
	settings, master, client := a.Settings, a.master, &http.Client{Transport: a.open}
	if err := keyrotation.Claim(ctx, a.store, master); err != nil {
		return err
	}
	authenticator := auth.New(auth.Options{
		Store: a.store, OAuth: settings.OAuth, PublicURL: settings.PublicURL, AdminKey: settings.AdminKey, Client: client, Now: a.now, Log: a.log,
	})
	a.rate = meter.NewRateLimiter(a.store, settings.Limits.RequestsPerMinute, a.now)
	a.shares = edge.NewShares(settings.Limits)
	bounds := account.Bounds{Auth: authenticator, Rate: a.rate, Limits: settings.Limits}
	a.audit = audit.Log{Store: a.store, Now: a.now, Bounds: bounds}
	a.quota = meter.NewQuota(a.store, a.now)
	a.recorder = meter.NewRecorder(a.store, a.now)
	checker, err := a.wireLicenses(client)
	if err != nil {
		return err
	}
	workspaces := workspace.New(workspace.Options{
		Log: a.audit, Auth: authenticator, Finder: plan.NewFinder(settings.License, authenticator, checker), Recorder: a.recorder, Master: master,
		InvitationLifetime: settings.Limits.InvitationLifetime,
	})
	a.gate = &admission.Gate{Store: a.store, Auth: authenticator, Licenses: checker, Refusals: a.refusals, Workspaces: workspaces, Rate: a.rate, Log: a.log}
	a.host = &hosted.Host{
		Engines: map[string]hosted.Engine{store.KindFunction: a.functions, store.KindSkill: skill.Engine{Limits: settings.Limits}}, Runs: &hosted.Runs{Store: a.store, Now: a.now, Room: int64(settings.Limits.StoragePerAccount)},
		Log: a.log,
	}
	a.grants = connection.New(connection.Options{Log: a.audit, Master: master, PublicURL: settings.PublicURL, Open: a.open, Guarded: a.guarded})
	if a.witness, err = auth.NewWitness(master, settings.PublicURL, a.now); err != nil {
		return err
	}
	a.catalogs = catalog.NewSet(catalog.Options{
		Limits: settings.Limits, Open: a.open, Guarded: a.guarded, Grants: a.grants, Witness: a.witness, PinFirstSeen: workspaces.PinFirstSeen, Host: a.host,
		Tracer: a.tracer, Now: a.now, Log: a.log,
	})
	a.gateway = gateway.New(gateway.Options{
		Gate: a.gate, Shares: a.shares, Quota: a.quota, Recorder: a.recorder, Catalogs: a.catalogs, Peers: a.peers, Metrics: a.metrics, Tracer: a.tracer,
		Master: master, Limits: settings.Limits,
		Recheck: settings.License.CacheTTL, ExplainInChat: settings.License.ExplainInChat, Now: a.now, Log: a.log,
	})
	a.triggers = trigger.New(trigger.Options{Workspaces: workspaces, Prepare: a.gateway.PrepareCall, Runs: a.host.Runs, Rate: a.rate, Most: settings.Limits.TriggeredRuns, Log: a.log})
	return workspaces.Declare(ctx, settings)
}

// wireLicenses reaches the built-in server through the same signed protocol as any other, less the network.
func (a *App) wireLicenses(client *http.Client) (*license.Checker, error) {
	settings := a.Settings.License
	secrets := settings.Secret
	if len(secrets) == 0 {
		secrets = []string{keyring.NewSecret("")}
	}
	signer, err := license.NewSigner(secrets, a.now)
	if err != nil {
		return nil, err
	}
	a.refusals = &license.Refusals{Store: a.store, Now: a.now}
	a.licenses = licenseserver.New(a.audit, signer, a.refusals, settings.URL != "")
	transport := license.OverHTTP(client, settings.URL)
	if settings.URL == "" {
		transport = a.licenses.Respond
	}
	counted := func(ctx context.Context, request license.Signed) (license.Signed, error) {
		answer, err := transport(ctx, request)
		a.metrics.LicenseAsked(err == nil)
		return answer, err
	}
	return license.NewChecker(license.Client{Signer: signer, Transport: counted}, settings, a.now, a.log), nil
}
