package worker

import (
	"errors"
	"fmt"

	"github.com/dop251/goja"
	"github.com/evanw/esbuild/pkg/api"
)

const (
	// sourceName is the file name that the code has in stack traces.
	sourceName = "function.ts"
	// exportsName is the variable that holds the module's exports once it has run.
	exportsName = "__exports"
)

// compiled is code that any number of runtimes can run, or why it cannot be.
type compiled struct {
	program *goja.Program
	err     error
}

// noImports makes every import an error, where esbuild would look for a file.
var noImports = api.Plugin{
	Name: "no imports",
	Setup: func(build api.PluginBuild) {
		build.OnResolve(api.OnResolveOptions{Filter: ".*"}, refuseImport)
	},
}

func refuseImport(args api.OnResolveArgs) (api.OnResolveResult, error) {
	return api.OnResolveResult{}, fmt.Errorf("a function is one file, and cannot import %.80q. Bundle it first", args.Path)
}

// emptySourceMap is put after the code. Only the last such comment counts, so one in the code cannot make esbuild
// read a file.
const emptySourceMap = "\n//# sourceMappingURL=data:,{}"

// compile strips types and turns the module into a script, with a map back to its own lines.
func compile(code string) compiled {
	built := api.Build(api.BuildOptions{
		Stdin:          &api.StdinOptions{Contents: code + emptySourceMap, Sourcefile: sourceName, Loader: api.LoaderTS},
		Bundle:         true,
		Plugins:        []api.Plugin{noImports},
		Format:         api.FormatIIFE,
		GlobalName:     exportsName,
		Target:         api.ES2017,
		Sourcemap:      api.SourceMapInline,
		SourcesContent: api.SourcesContentExclude,
		TsconfigRaw:    "{}", // Or esbuild would look for a tsconfig.json.
		LogLevel:       api.LogLevelSilent,
	})
	if len(built.Errors) > 0 {
		return compiled{err: buildError(built.Errors[0])}
	}

	const strict = true
	program, err := goja.Compile("bundle.js", string(built.OutputFiles[0].Contents), strict)
	return compiled{program: program, err: err}
}

func buildError(message api.Message) error {
	at := message.Location
	if at == nil {
		return errors.New(message.Text)
	}
	return fmt.Errorf("line %d, column %d: %s", at.Line, at.Column+1, message.Text)
}
