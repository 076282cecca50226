package app

import "github.com/tollgate-mcp/tollgate/internal/manage/apiserver"

func (a *App) apiOptions() apiserver.Options {
	return apiserver.Options{
		Settings:    a.Settings,
		Gate:        a.Gate,
		Shares:      a.shares,
		Accounts:    a.Accounts,
		Workspaces:  a.Workspaces,
		Registry:    a.Registry,
		Connections: a.Connections,
		Licenses:    a.Licenses,
		Overview:    a.Overview,
		Outbox:      a.Outbox,
		Billing:     a.Billing,
		Issuer:      a.Issuer,
		Catalogs:    a.Catalogs,
		Door:        a.Door,
		Tools:       a.Tools,
	}
}
