package doctor

import (
	"github.com/tollgate-mcp/tollgate/internal/store"
)

func (d *doctor) checkDatabase() {
	switch {
	case d.StoreErr != nil:
		d.note("database", Fail, "%s", d.StoreErr.Error())
	case d.Unmade:
		d.note("database", OK, "no server has run on it yet. "+
			"The doctor looks at the settings in this folder, and not at TOLLGATE_URL")
	case d.Route.Polling:
		d.note("database", Warn, "Postgres answers, but %s", store.PollingAdvice)
	case d.Route.Pooled:
		d.note("database", OK, "Postgres answers through a pooler, and notifications arrive")
	case d.Settings.DatabaseURL != "":
		d.note("database", OK, "Postgres answers")
	default:
		d.note("database", OK, "SQLite, in %s", d.Settings.DataDir)
	}
}
