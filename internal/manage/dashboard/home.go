package dashboard

import (
	"encoding/json"
	"maps"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
)

// downloadPath gives a person what is stored about them.
const downloadPath = accountPath + "/download"

// homePage is a customer's one page.
type homePage struct {
	wallet
	Standing api.Standing
	Usage    api.Usage
	Chart    chart
	// Places has first the one that the page is about. It is empty at a license server.
	Places []place
	Guides []guide

	Tokens  []api.Token
	Clients []api.ConnectedClient
	// HasConnections is set if they have connected an account of theirs at a server.
	HasConnections bool
	// Issued has just been made, and holds its secret.
	Issued *issuedToken
}

// place is a workspace, which a customer knows only by its name and URL.
type place struct{ Slug, Name, URL string }

// mountHome serves /, whose page depends on who asks.
func (s *site) mountHome() {
	homeActions := walletActions[homePage]()
	maps.Copy(homeActions, actions[homePage]{
		"issue":      issueOwnToken,
		"revoke":     revokeOwnToken,
		"disconnect": func(v *visit, _ *homePage) { disconnectClient(v, nil) },
	})
	ofCustomers := page[homePage]{
		template:   "home",
		unlicensed: true,
		inShop:     true,
		load:       loadHome,
		actions:    homeActions,
	}
	s.router.Match([]string{http.MethodGet, http.MethodPost}, "/", func(c echo.Context) error {
		v := s.begin(c)
		v.requireSession()
		switch {
		case v.IsCustomer():
			return ofCustomers.show(v)
		case v.Me.Admin && (v.Sells() || s.LicensesOnly) && c.Request().Method == http.MethodGet:
			v.redirect = overviewPath
		case v.SignedIn && s.LicensesOnly:
			v.redirect = accountPath
		}
		return workspaceList().show(v)
	})
	page[none]{path: downloadPath, unlicensed: true, load: downloadOwnData}.mount(s)
}

func loadHome(v *visit, p *homePage) {
	p.Standing = get[api.Standing](v, api.StandingPath)
	p.readPurchases(v)
	if v.site.SignInPages != nil {
		p.Clients = ownClients(v)
	}
	if v.site.Pricing != nil && v.Unlicensed != nil {
		p.Cards.List = v.site.Pricing.List(v.ctx()).ForSale()
	}
	if v.site.LicensesOnly {
		return
	}

	p.Usage = get[api.Usage](v, api.OwnUsagePath)
	p.Chart = chartOfMonth(meter.MonthOf(v.Now()), p.Usage.ByDay)
	p.Tokens = get[api.TokenList](v, api.OwnTokensPath).Tokens
	if v.Unlicensed == nil {
		p.HasConnections = len(get[api.ConnectionList](v, api.ConnectionsPath).Connections) > 0
	}
	p.Places = placesOf(v)
	p.Guides = guidesFor(v.entryName(), p.Places[0].URL)
}

// Bought returns the purchase that the license rests on, or nil.
func (p homePage) Bought() *api.Purchase {
	return p.newest(func(purchase api.Purchase) bool { return purchase.ID == p.Standing.Purchase })
}

// IsSpent reports whether the month's allowance is used up.
func (p homePage) IsSpent() bool {
	return p.Usage.MonthlyCalls != nil && p.Usage.Calls >= *p.Usage.MonthlyCalls
}

// ownClients leaves out the sign-ins to these very pages.
func ownClients(v *visit) (clients []api.ConnectedClient) {
	for _, client := range get[api.ConnectedClientList](v, api.ConnectedClientsPath).Clients {
		if client.RedirectURI != v.site.Settings.PublicURL+CallbackPath {
			clients = append(clients, client)
		}
	}
	return clients
}

// placesOf lists where the visitor may connect, with the default workspace first. There is always one.
func placesOf(v *visit) (places []place) {
	usual := place{Slug: config.DefaultWorkspace, Name: v.Brand().Name}
	usual.URL = v.MCPURL(api.Workspace{Slug: usual.Slug})
	if v.Unlicensed != nil {
		return []place{usual}
	}
	for _, w := range get[api.WorkspaceList](v, api.WorkspacesPath).Workspaces {
		if w.Slug == usual.Slug {
			places = append([]place{usual}, places...)
		} else {
			places = append(places, place{Slug: w.Slug, Name: w.Name, URL: v.MCPURL(w)})
		}
	}
	if len(places) == 0 {
		return []place{usual}
	}
	return places
}

// PlaceOptions lists the places for a form.
func (p homePage) PlaceOptions() (options []option) {
	for _, at := range p.Places {
		options = append(options, option{Value: at.Slug, Label: at.Name})
	}
	return options
}

func chartOfMonth(month meter.Month, withCalls []api.DayCalls) chart {
	length := int(month.End().Sub(month.Start()) / (24 * time.Hour))
	return chartOfCalls(month.Start(), length, withCalls)
}

func issueOwnToken(v *visit, p *homePage) {
	wanted := api.NewToken{Name: v.text("name")}
	if seconds := v.number("expires_in"); seconds != nil {
		wanted.ExpiresIn = *seconds
	}
	slug := v.text("place")
	issued := post[api.IssuedToken](v, apiclient.Path(api.WorkspacesPath, slug, "tokens"), wanted)
	mcpURL := v.MCPURL(api.Workspace{Slug: slug, GatewayURL: issued.MCPJSON.Servers[slug].URL})
	p.Issued = showIssuedToCustomer(issued, v.entryName(), mcpURL)
}

func revokeOwnToken(v *visit, _ *homePage) {
	remove(v, apiclient.Path(api.OwnTokensPath, v.subject()))
	v.done("The token is revoked.")
}

// downloadOwnData indents the file, since it is for a person to read.
func downloadOwnData(v *visit, _ *none) {
	export := get[json.RawMessage](v, api.ExportPath)
	if v.err != nil {
		return
	}
	v.echo.Response().Header().Set("Content-Disposition", `attachment; filename="`+v.entryName()+`-account.json"`)
	// Only a client that left can make this fail.
	_ = v.echo.JSONBlob(http.StatusOK, []byte(indented(export)+"\n"))
}
