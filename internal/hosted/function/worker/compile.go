package worker

import (
	"errors"
	"fmt"

	"github.com/dop251/goja"
	"github.com/evanw/esbuild/pkg/api"
)

const (
	sourceName = "function.ts"
	// exportsName is the variable that holds the module's exports once it has run.
	exportsName = "__exports"
)

// compiled is code that any number of runtimes can run, or why it cannot be.
type compiled struct {
	program *goja.Program
	err     error
}

var noImports = api.Plugin{Name: "no imports", Setup: func(build api.PluginBuild) {
	build.OnResolve(api.OnResolveOptions{Filter: ".*"}, func(args api.OnResolveArgs) (api.OnResolveResult, error) {
		return api.OnResolveResult{}, fmt.Errorf("a function is one file, and cannot import %.80q. Bundle it first", args.Path)
	})
}}

// compile strips types and turns the module into a script, with a map back to its own lines.
func compile(code string) compiled {
	built := api.Build(api.BuildOptions{
		// Only the last such comment counts, so one in the code cannot make esbuild read a file.
		Stdin:  &api.StdinOptions{Contents: code + "\n//# sourceMappingURL=data:,{}", Sourcefile: sourceName, Loader: api.LoaderTS},
		Bundle: true, Plugins: []api.Plugin{noImports}, Format: api.FormatIIFE, GlobalName: exportsName, Target: api.ES2017,
		Sourcemap: api.SourceMapInline, SourcesContent: api.SourcesContentExclude, TsconfigRaw: "{}", LogLevel: api.LogLevelSilent,
	})
	if len(built.Errors) > 0 {
		first := built.Errors[0]
		if at := first.Location; at != nil {
			return compiled{err: fmt.Errorf("line %d, column %d: %s", at.Line, at.Column+1, first.Text)}
		}
		return compiled{err: errors.New(first.Text)}
	}
	program, err := goja.Compile("bundle.js", string(built.OutputFiles[0].Contents), true)
	return compiled{program, err}
}
