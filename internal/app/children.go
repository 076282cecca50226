package app

import (
	"path/filepath"

	"github.com/tollgate-mcp/tollgate/config"
)

// OwnFolderWarning is for a server that StartsInOwnFolder.
const OwnFolderWarning = "it starts in Tollgate's own folder, where a server that reads files could serve the " +
	"settings and the keys; give it a cwd"

// StartsInOwnFolder reports whether a server's child would start in the folder that Tollgate was started in, or in one
// that holds the data folder.
func StartsInOwnFolder(server config.Server, dataDir string) bool {
	if server.Command == "" {
		return false
	}
	folder := resolved(server.Cwd)
	toData, err := filepath.Rel(folder, resolved(dataDir))
	holdsData := err == nil && filepath.IsLocal(toData)
	return holdsData || folder == resolved("")
}

// resolved spells a path in one way, as far as it exists.
func resolved(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

func (a *App) warnOfChildren(workspaceSlug string, servers []config.Server) {
	for _, server := range servers {
		if StartsInOwnFolder(server, a.Settings.DataDir) {
			a.log.Warn(OwnFolderWarning, "workspace", workspaceSlug, "server", server.Slug)
		}
	}
}
