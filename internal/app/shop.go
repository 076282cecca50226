package app

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth/toolrules"
	"github.com/tollgate-mcp/tollgate/internal/base/brand"
	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/billing/pricing"
	"github.com/tollgate-mcp/tollgate/internal/gateway/catalog"
	"github.com/tollgate-mcp/tollgate/internal/gateway/edge"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/tenant/plan"
	"github.com/tollgate-mcp/tollgate/internal/upstream"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// This file wires what a seller's customers see: the brand, the price list, and the links that lead there.

// wireBrand comes first, since it may fill in a setting that other parts copy.
func (p *Parts) wireBrand() (err error) {
	if p.Settings.Sells() && p.Settings.License.HelpURL == "" {
		p.Settings.License.HelpURL = p.Settings.PublicURL + pricing.Path
	}
	p.brand, err = brand.Load(p.Settings.Brand, p.Settings.PublicURL)
	return err
}

// shop returns where people can help themselves. A team's members have an administrator to ask.
func (p *Parts) shop() license.Shop {
	settings := &p.Settings
	if !settings.IsShop() {
		return license.Shop{}
	}
	shop := license.Shop{
		PlansURL:   settings.License.HelpURL,
		SupportURL: strings.TrimPrefix(settings.Brand.SupportURL, "mailto:"),
	}
	if settings.License.URL == "" {
		shop.RedeemURL = settings.PublicURL + "/"
	}
	if settings.Billing.Enabled() {
		shop.PaymentURL = settings.PublicURL + billing.PagePath
	}
	return shop
}

// wirePricing comes after the catalogs.
func (p *Parts) wirePricing() {
	if p.Settings.License.URL != "" {
		return
	}
	p.pricing = &pricing.Source{
		Billing: p.Billing,
		Plans:   p.Workspaces.Plans,
		Signup:  p.Settings.License.Signup,
		ToolsOf: p.toolsOnSale,
	}
}

// toolsOnSale lists what a plan has in the default workspace, if a license is all that it takes to get in there.
func (p *Parts) toolsOnSale(ctx context.Context, of plan.Plan) (tools []pricing.Tool) {
	const patience = time.Second
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	at, err := p.Store.Epoch(ctx)
	if err != nil {
		return nil
	}
	snapshot, err := p.Workspaces.Snapshot(ctx, at, config.DefaultWorkspace)
	if err != nil || snapshot.Access != config.AccessLicensed {
		return nil
	}
	view := p.Catalogs.Own(snapshot)
	view.Rules = toolrules.All{of.Rules}
	for _, tool := range view.List(ctx, upstream.Self, catalog.Tools, wire.Latest).Items {
		if tool.IsForModels() {
			tools = append(tools, pricing.Tool{Name: tool.Name, Calls: of.Costs.Of(tool.Names())})
		}
	}
	return tools
}

func (a *App) mountBrand(router *edge.Edge) {
	router.GET(brand.StylePath, echo.WrapHandler(http.HandlerFunc(a.brand.ServeStyle)), a.limitWriting)
	router.GET(pricing.StylePath, echo.WrapHandler(http.HandlerFunc(pricing.ServeStyle)), a.limitWriting)
	if a.brand.ServesLogo() {
		router.GET(brand.LogoPath, echo.WrapHandler(http.HandlerFunc(a.brand.ServeLogo)), a.limitWriting)
	}
}
