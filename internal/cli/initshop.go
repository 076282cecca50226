package cli

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/egress"
	"github.com/tollgate-mcp/tollgate/internal/base/keyring"
	"github.com/tollgate-mcp/tollgate/internal/base/prose"
	"github.com/tollgate-mcp/tollgate/internal/billing"
	"github.com/tollgate-mcp/tollgate/internal/cli/starter"
)

func (in *initializing) startShop(ctx context.Context, site starter.Site) error {
	shop := &starter.Shop{Site: site}
	if err := in.chooseServer(ctx, shop); err != nil {
		return err
	}
	if shop.Server.OpenAPI == "" {
		in.tools(shop.Tools)
	} else {
		in.operations(shop)
	}
	if err := in.askUnlessGiven(ctx, in.name, "Your product's name", shop.SetName); err != nil {
		return err
	}
	if err := in.askUnlessGiven(ctx, in.admin, adminQuestion, shop.SetAdmin); err != nil {
		return err
	}
	if err := in.write(shop.Settings); err != nil {
		return err
	}
	in.printShop(*shop)
	return nil
}

func (in *initializing) chooseServer(ctx context.Context, shop *starter.Shop) error {
	server := starter.Server{BaseURL: strings.TrimSpace(in.baseURL)}
	for _, header := range in.headers {
		if err := takeFlag("header", &header, server.AddHeader); err != nil {
			return err
		}
	}
	network := egress.System().Open()
	defer network.CloseIdleConnections()
	sell := func(url string) error {
		server.URL = strings.TrimSpace(url)
		return shop.Sell(ctx, network, server)
	}
	if in.serverURL != nil {
		return sell(*in.serverURL)
	}
	return in.asker.Ask(ctx, "Your MCP server's URL, or your API's OpenAPI document", sell)
}

// tools lists as many as fit on a screen beside the next steps.
func (p printer) tools(names []string) {
	const most = 12
	p.line("The server has " + prose.Plural(len(names), "tool") + ":")
	for _, name := range names[:min(len(names), most)] {
		p.line(" ", name)
	}
	if len(names) > most {
		p.line(fmt.Sprintf("  and %d more", len(names)-most))
	}
}

// operations lists those that a new shop sells, and says what it leaves out.
func (p printer) operations(shop *starter.Shop) {
	p.tools(shop.ReadOnly)
	if held := len(shop.Tools) - len(shop.ReadOnly); held > 0 {
		p.line("The setting read_only keeps back", prose.Plural(held, "operation"), "that can change things.")
	}
	if len(shop.Withheld) > 0 {
		p.line("!", prose.Plural(len(shop.Withheld), "operation"), "cannot be served. The first is", shop.Withheld[0])
	}
	p.line("Calls go to", shop.Server.BaseURL+".")
}

func (in *initializing) printShop(shop starter.Shop) {
	in.line()
	in.line(fmt.Sprintf("Wrote %s, which sells %s: 14 days of the plan pro, and then free.", in.path(), shop.Name))
	if variables := shop.Server.Variables(); len(variables) > 0 {
		in.line("Set these variables before you start Tollgate:", strings.Join(variables, ", "))
	}
	for _, header := range shop.Server.WrittenOut() {
		in.line("! The value of", header, "is in the file. If it is a secret, put ${NAME} in its place, and set that variable.")
	}

	url := shop.URL()
	in.steps(
		[]string{"Switch on mail or a provider in " + in.path() + ". No stranger can sign in without one."},
		[]string{
			"Start it: " + in.command("serve"),
			"You can sign in at once, at " + url + "/login, with the key in " + adminKeyPath() + ".",
			"Customers paste " + url + "/mcp into their client, and see the plans at " + url + "/pricing.",
		},
		[]string{"To go live, switch on the last lines of the file. See docs/hosting.md."},
		[]string{
			"To take payments, fill in billing and the prices of pro.",
			"At Stripe, add the webhook endpoint " + webhookURL(shop.Site) + ".",
		},
		[]string{"Check it all: " + in.command("doctor")},
	)
	in.line("The whole guide is docs/selling.md.")
}

// webhookURL does not name a loopback address, which Stripe could not reach.
func webhookURL(site starter.Site) string {
	return cmp.Or(site.PublicURL, "https://YOUR_DOMAIN") + billing.EventsPath
}

func adminKeyPath() string { return filepath.Join(config.Default().DataDir, keyring.AdminKeyFile) }
