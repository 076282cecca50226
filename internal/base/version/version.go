// Package version says which build of Tollgate this is.
package version

import (
	"runtime/debug"
	"sync"
)

// The Makefile sets these, since the toolchain records nothing in a worktree, or where it is told not to.
var described, commit string

// String names the release or the commit that was built, or is "dev".
var String = sync.OnceValue(func() string {
	if described != "" {
		return described
	} else if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "dev"
})

// Commit returns the whole id of that commit, or "" for a build outside a git checkout.
func Commit() string {
	if info, ok := debug.ReadBuildInfo(); ok && commit == "" {
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				return setting.Value
			}
		}
	}
	return commit
}
