// Package version says which build of Tollgate this is.
package version

import (
	"runtime/debug"
	"sync"
)

// String returns the module version that the Go toolchain recorded, which names the commit, or "dev".
var String = sync.OnceValue(func() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "dev"
})
