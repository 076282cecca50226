package cli

import (
	"cmp"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/hosted/function/worker"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

var functions = programKind{noun: "function", route: api.FunctionsPath, runs: "logs"}

func functionCommand(f *flags) *cobra.Command {
	cmd := group("function", "Manage functions: tools that are code",
		deployFunctionCommand(f),
		managing(f, "run FUNCTION [ARGUMENTS]", "Try a function with arguments in JSON, with no secrets", runFunction),
	)
	cmd.AddCommand(functions.commands(f)...)
	return cmd
}

// workerCommand is what the server starts to run functions in a process of their own.
func workerCommand() *cobra.Command {
	return &cobra.Command{
		Use:    worker.Command,
		Hidden: true,
		Args:   cobra.NoArgs,
		Run:    func(*cobra.Command, []string) { worker.Serve(os.Stdin, os.Stdout) },
	}
}

func deployFunctionCommand(f *flags) *cobra.Command {
	const short = "Create or change a function, and make it live. FILE is its code, or all its fields as YAML or JSON"
	var (
		given      api.NewFunction
		schemaFile string
	)
	cmd := managing(f, "deploy FILE", short, func(r remote) error {
		wanted, err := readFunction(r.args[0])
		if err != nil {
			return err
		}
		if schemaFile != "" {
			if err := readYAML(schemaFile, &wanted.InputSchema); err != nil {
				return err
			}
		}
		// A flag wins over the file.
		wanted.Slug = cmp.Or(given.Slug, wanted.Slug)
		wanted.Name = cmp.Or(given.Name, wanted.Name)
		wanted.Description = cmp.Or(given.Description, wanted.Description)
		wanted.Visibility = cmp.Or(given.Visibility, wanted.Visibility)
		return deployFunction(r, wanted)
	})
	cmd.Flags().StringVar(&given.Slug, "slug", "", "its tool is SLUG__run (default: made from the name)")
	cmd.Flags().StringVar(&schemaFile, "schema", "", "a `file` with its input_schema")
	optionalText(cmd, &given.Name, "name", "its `name` (default: the file's)")
	optionalText(cmd, &given.Description, "description", "what a model is told of it, as `text`")
	optionalText(cmd, &given.Visibility, "visibility", visibilityUsage)
	return cmd
}

// readFunction takes a YAML or JSON file as all of a function's fields, and any other as its code.
func readFunction(path string) (api.NewFunction, error) {
	var wanted api.NewFunction
	switch strings.ToLower(filepath.Ext(path)) {
	case ".yaml", ".yml", ".json":
		err := readYAML(path, &wanted)
		return wanted, err
	}
	code, err := readText(path)
	wanted.Code = &code
	return wanted, err
}

func deployFunction(r remote, wanted api.NewFunction) error {
	path := r.args[0]
	// Only a new function is named after its file. One that exists keeps its name.
	fresh := wanted
	fresh.Slug = cmp.Or(wanted.Slug, slugFor(wanted.Name, path))
	fresh.Name = cmp.Or(wanted.Name, new(fileStem(path)))
	saved, err := saveProgram(r, functions, fresh.Slug, wanted.FunctionChange, fresh)
	if err != nil {
		return err
	}
	return send(r, http.MethodPost, apiclient.Path(api.FunctionsPath, saved.Body.ID, "deploy"), struct{}{}, r.deployed)
}

// runFunction prints the function's log to stderr, and its result to stdout.
func runFunction(r remote) error {
	body, err := toolArguments(r.optionalArg(1))
	if err != nil {
		return err
	}
	path := apiclient.Path(api.FunctionsPath, r.args[0], "run")
	reply, err := apiclient.Send[api.Trial](r.ctx, r.Client, http.MethodPost, path, body)
	if err != nil {
		return err
	}
	for _, line := range reply.Body.Logs {
		fmt.Fprintln(r.cmd.ErrOrStderr(), printable(line))
	}
	return showResult(r.printer, reply, reply.Body.Result)
}
