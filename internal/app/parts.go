package app

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/auth/oauthvault"
	"github.com/tollgate-mcp/tollgate/internal/base/brand"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/billing/pricing"
	"github.com/tollgate-mcp/tollgate/internal/gateway"
	"github.com/tollgate-mcp/tollgate/internal/gateway/admission"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/gateway/replica"
	"github.com/tollgate-mcp/tollgate/internal/gateway/toolcall"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/hosted/function"
	"github.com/tollgate-mcp/tollgate/internal/hosted/skill"
	"github.com/tollgate-mcp/tollgate/internal/issuer"
	"github.com/tollgate-mcp/tollgate/internal/issuer/pages"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/license/licenseserver"
	"github.com/tollgate-mcp/tollgate/internal/notify/mailer"
	"github.com/tollgate-mcp/tollgate/internal/notify/outbox"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/store/keyrotation"
	"github.com/tollgate-mcp/tollgate/internal/telemetry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/account"
	"github.com/tollgate-mcp/tollgate/internal/tenant/connection"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/overview"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
	"github.com/tollgate-mcp/tollgate/internal/tenant/registry"
	"github.com/tollgate-mcp/tollgate/internal/tenant/trigger"
	"github.com/tollgate-mcp/tollgate/internal/tenant/workspace"
)

// Parts is the services of one installation, wired to each other. They are listed from the lowest layer up.
type Parts struct {
	// Settings has the public URL and the keys filled in.
	Settings config.Config

	Store *store.Store
	Auth  *auth.Authenticator
	Audit audit.Log
	// Mailer is nil unless mail.url is set, Billing unless billing.stripe is, and Issuer unless oauth.issuer is builtin.
	Mailer      *mailer.Mailer
	Outbox      *outbox.Outbox
	Licenses    *licenseserver.Server
	Host        *hosted.Host
	Rate        *meter.RateLimiter
	Quota       *meter.Quota
	Recorder    *meter.Recorder
	Workspaces  *workspace.Service
	Registry    *registry.Service
	Accounts    *account.Service
	Overview    *overview.Service
	Connections *connection.Service
	Triggers    *trigger.Runner
	Billing     *billing.Service
	Issuer      *issuer.Issuer
	Gate        *admission.Gate
	Catalogs    *catalog.Set
	Door        *visit.Door
	Work        *visit.Tracker
	Tools       *toolcall.Service
	Gateway     *gateway.Gateway

	log       *slog.Logger
	now       func() time.Time
	master    keyring.Master
	brand     *brand.Brand
	network   network
	metrics   *telemetry.Metrics
	vault     *oauthvault.Vault
	witness   *auth.Witness
	checker   *license.Checker
	refusals  *license.Refusals
	functions *function.Engine
	shares    *edge.Shares
	toIssuers *issuerRoute
	// The rest are nil where there are none.
	sendMail    mailer.SendFunc
	signInPages *pages.Site
	pricing     *pricing.Source
	tracer      *telemetry.Tracer
	replicas    *replica.Bus
}

// newParts makes those parts that need no store.
func newParts(options Options) *Parts {
	p := &Parts{
		Settings: options.Settings,
		log:      telemetry.WithRequestIDs(options.Log),
		now:      options.Now,
		network:  newNetwork(options),
		sendMail: options.SendMail,
		metrics:  telemetry.NewMetrics(),
		shares:   edge.NewShares(options.Settings.Limits),
	}
	if p.now == nil {
		p.now = time.Now
	}
	p.functions = function.New(function.Options{
		Limits:     p.Settings.Limits,
		Executable: options.Executable,
		Open:       p.network.open,
		Guarded:    p.network.guarded,
	})
	return p
}

func (p *Parts) decodeMasterKey() (err error) {
	p.master, err = config.DecodeMasterKey(p.Settings.MasterKey)
	if err != nil {
		return fmt.Errorf("master key: %w", err)
	}
	return nil
}

// wire makes the other parts, once the store is open and the settings are complete.
func (p *Parts) wire(ctx context.Context) error {
	if err := keyrotation.Claim(ctx, p.Store, p.master); err != nil {
		return err
	}
	if err := p.wireAuth(); err != nil {
		return err
	}
	if err := p.wireBrand(); err != nil {
		return err
	}
	p.wireMeters()
	p.wireMail()
	if err := p.wireLicenses(); err != nil {
		return err
	}
	p.wireHosted()
	p.wireTenants()
	p.wireOverview()
	if err := p.wireSelling(ctx); err != nil {
		return err
	}
	p.wireCatalogs()
	p.wirePricing()
	p.wireGateway()
	p.wireIssuer()
	p.Triggers = trigger.New(trigger.Options{
		Workspaces: p.Workspaces,
		Prepare:    p.Tools.Prepare,
		Runs:       p.Host.Runs,
		Rate:       p.Rate,
		Most:       p.Settings.Limits.TriggeredRuns,
		Log:        p.log,
	})
	return p.Workspaces.Declare(ctx, p.Settings)
}

func (p *Parts) wireAuth() (err error) {
	p.Auth = auth.New(auth.Options{
		Store:     p.Store,
		OAuth:     p.Settings.OAuth,
		PublicURL: p.Settings.PublicURL,
		AdminKey:  p.Settings.AdminKey,
		Master:    p.master,
		SignIn:    p.Settings.SignIn,
		Client:    &http.Client{Transport: p.network.open},
		Now:       p.now,
		Log:       p.log,
	})
	p.toIssuers = &issuerRoute{outside: p.network.open, publicURL: p.Settings.PublicURL}
	p.vault = oauthvault.New(oauthvault.Options{
		Store:   p.Store,
		Master:  p.master,
		Open:    p.toIssuers,
		Guarded: p.network.guarded,
	})
	p.witness, err = auth.NewWitness(p.master, p.Settings.PublicURL, p.now)
	return err
}

// wireMeters makes what counts requests, calls and changes.
func (p *Parts) wireMeters() {
	p.Rate = meter.NewRateLimiter(p.Store, p.Settings.Limits.RequestsPerMinute, p.now)
	p.Quota = meter.NewQuota(p.Store, p.now)
	p.Recorder = meter.NewRecorder(p.Store, p.now)
	bounds := account.Bounds{Auth: p.Auth, Rate: p.Rate, Limits: p.Settings.Limits}
	p.Audit = audit.Log{Store: p.Store, Now: p.now, Bounds: bounds}
}

// wireLicenses reaches the built-in server through the same signed protocol as any other, less the network.
func (p *Parts) wireLicenses() error {
	settings := p.Settings.License
	secrets := settings.Secret
	if len(secrets) == 0 {
		secrets = []string{keyring.NewSecret("")}
	}
	signer, err := license.NewSigner(secrets, p.now)
	if err != nil {
		return err
	}
	p.refusals = &license.Refusals{Store: p.Store, Now: p.now}
	p.Licenses = licenseserver.New(p.Audit, signer, p.refusals, settings.URL != "")
	p.Licenses.Master = p.master
	if p.Settings.OAuth.Builtin() {
		p.Licenses.SignInURL = p.Settings.PublicURL
	}
	transport := license.Transport(p.Licenses.Respond)
	if settings.URL != "" {
		transport = license.OverHTTP(&http.Client{Transport: p.network.open}, settings.URL)
	}
	counted := func(ctx context.Context, request license.Signed) (license.Signed, error) {
		answer, err := transport(ctx, request)
		p.metrics.LicenseAsked(err == nil)
		return answer, err
	}
	p.checker = license.NewChecker(license.Client{Signer: signer, Transport: counted}, p.Store, settings, p.now, p.log)
	p.checker.Shop = p.shop()
	return nil
}

func (p *Parts) wireHosted() {
	p.Host = &hosted.Host{
		Engines: map[string]hosted.Engine{
			store.KindFunction: p.functions,
			store.KindSkill:    skill.Engine{Limits: p.Settings.Limits},
		},
		Runs: &hosted.Runs{Store: p.Store, Now: p.now, Room: int64(p.Settings.Limits.StoragePerAccount)},
		Log:  p.log,
	}
}

func (p *Parts) wireTenants() {
	finder := plan.NewFinder(p.Settings.License, p.Auth, p.checker)
	p.Workspaces = workspace.New(workspace.Options{
		Log:                p.Audit,
		Auth:               p.Auth,
		Finder:             finder,
		Recorder:           p.Recorder,
		Master:             p.master,
		InvitationLifetime: p.Settings.Limits.InvitationLifetime,
	})
	p.Registry = &registry.Service{Log: p.Audit, Host: p.Host, People: p.Workspaces}
	p.Accounts = &account.Service{
		Log:      p.Audit,
		Auth:     p.Auth,
		Recorder: p.Recorder,
		Refusals: p.refusals,
		Licenses: p.Licenses,
		Finder:   finder,
		Plans:    p.Workspaces.Plans,
		MayBuild: p.Workspaces.MayBuild,
		Quota:    p.Quota,
	}
	p.Connections = connection.New(connection.Options{
		Audit:     p.Audit,
		Vault:     p.vault,
		Master:    p.master,
		PublicURL: p.Settings.PublicURL,
		Log:       p.log,
	})
}

func (p *Parts) wireOverview() {
	p.Overview = &overview.Service{
		Store:     p.Store,
		Quota:     p.Quota,
		Recorder:  p.Recorder,
		Plans:     p.Workspaces.Plans,
		Elsewhere: p.Settings.License.URL != "",
		Now:       p.now,
		Log:       p.log,
	}
}

func (p *Parts) wireCatalogs() {
	p.Catalogs = catalog.NewSet(catalog.Options{
		Limits:       p.Settings.Limits,
		Open:         p.network.open,
		Guarded:      p.network.guarded,
		Connections:  p.Connections,
		Witness:      p.witness,
		PinFirstSeen: p.Workspaces.PinFirstSeen,
		Host:         p.Host,
		Tracer:       p.tracer,
		Now:          p.now,
		Log:          p.log,
	})
}

func (p *Parts) wireGateway() {
	limits := p.Settings.Limits
	p.Gate = &admission.Gate{
		Store:      p.Store,
		Auth:       p.Auth,
		Licenses:   p.checker,
		Refusals:   p.refusals,
		Workspaces: p.Workspaces,
		Rate:       p.Rate,
		Limits:     limits,
		Log:        p.log,

		IsOpenToUnlicensed: p.Licenses.IsOpenToUnlicensed,
	}
	p.Door = &visit.Door{
		Gate:      p.Gate,
		Catalogs:  p.Catalogs,
		CallGrace: limits.AnswerTimeout,
		Now:       p.now,
	}
	p.Work = visit.NewTracker(p.Door, p.shares, p.Settings)
	p.Tools = &toolcall.Service{
		Door:          p.Door,
		Work:          p.Work,
		Quota:         p.Quota,
		Recorder:      p.Recorder,
		Metrics:       p.metrics,
		AnswerTimeout: limits.AnswerTimeout,
		ExplainInChat: p.Settings.License.ExplainInChat,
	}
	p.Gateway = gateway.New(gateway.Options{
		Product:  p.Settings.Brand.Name,
		Door:     p.Door,
		Work:     p.Work,
		Tools:    p.Tools,
		Shares:   p.shares,
		Replicas: p.replicas,
		Tracer:   p.tracer,
		Master:   p.master,
		Limits:   limits,
		Now:      p.now,
		Log:      p.log,
	})
}

// disconnect ends every call, MCP session, child and connection that the parts have started.
func (p *Parts) disconnect() {
	p.Gateway.Close()
	p.Catalogs.Close()
	p.functions.Close()
	p.network.close()
}
