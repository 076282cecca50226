// Package version says which build of Tollgate this is.
package version

import (
	"runtime/debug"
	"sync"
)

// The Makefile sets these, since the toolchain records nothing in a worktree, or where it is told not to.
var (
	// described is what git describe says of the build.
	described string
	commit    string
)

// String names the release or the commit that was built, or is "dev".
var String = sync.OnceValue(func() string { return nameOf(described, recorded()) })

// Commit returns the whole id of that commit, or "" for a build outside a git checkout.
func Commit() string { return commitOf(commit, recorded()) }

// recorded returns what the toolchain has recorded of this build, which may be nothing.
func recorded() debug.BuildInfo {
	if info, ok := debug.ReadBuildInfo(); ok {
		return *info
	}
	return debug.BuildInfo{}
}

func nameOf(fromMakefile string, build debug.BuildInfo) string {
	if fromMakefile != "" {
		return fromMakefile
	}
	if module := build.Main.Version; module != "" && module != "(devel)" {
		return module
	}
	return "dev"
}

func commitOf(fromMakefile string, build debug.BuildInfo) string {
	if fromMakefile != "" {
		return fromMakefile
	}
	for _, setting := range build.Settings {
		if setting.Key == "vcs.revision" {
			return setting.Value
		}
	}
	return ""
}
