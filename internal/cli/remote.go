package cli

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// largestPage is the most items that the API lists at once.
const largestPage = "1000"

// remote is a running command that manages a server.
type remote struct {
	apiclient.Client
	printer
	cmd  *cobra.Command
	ctx  context.Context
	args []string
}

// managing makes a command that calls the API. Its arguments are the capitalised words of use, optional if in
// brackets. A first argument that is called WORKSPACE may be the workspace's name: run gets its slug.
func managing(f *flags, use, short string, run func(remote) error) *cobra.Command {
	positional, _, _ := strings.Cut(use, " --")
	argNames := strings.Fields(positional)[1:]
	optional := strings.Count(positional, "[")
	return &cobra.Command{
		Use:               use,
		Short:             short,
		Args:              argsBetween(len(argNames)-optional, len(argNames)),
		ValidArgsFunction: completing(f, argNames),
		RunE: func(cmd *cobra.Command, args []string) error {
			client, err := dial(cmd.Context(), f)
			if err != nil {
				return err
			}
			r := newRemote(f, cmd, args, client)
			if len(args) > 0 && argNames[0] == "WORKSPACE" {
				r.args[0], err = r.workspaceRef(args[0])
				if err != nil {
					return err
				}
			}
			return run(r)
		},
	}
}

func newRemote(f *flags, cmd *cobra.Command, args []string, client apiclient.Client) remote {
	return remote{
		Client:  client,
		printer: printer{out: cmd.OutOrStdout(), asJSON: f.asJSON},
		cmd:     cmd,
		ctx:     cmd.Context(),
		args:    args,
	}
}

// optionalArg returns the argument at a position, or "" if it was left out.
func (r remote) optionalArg(position int) string {
	if position >= len(r.args) {
		return ""
	}
	return r.args[position]
}

// get reads from a route and prints the answer: with --json as it came, and else through forPeople.
func get[Out any](r remote, path string, forPeople func(Out)) error {
	reply, err := apiclient.Get[Out](r.ctx, r.Client, path)
	if err != nil {
		return err
	}
	return show(r.printer, reply, forPeople)
}

// send calls a route with a body and prints the answer.
func send[Out, In any](r remote, method, path string, body In, forPeople func(Out)) error {
	reply, err := apiclient.Send[Out](r.ctx, r.Client, method, path, body)
	if err != nil {
		return err
	}
	return show(r.printer, reply, forPeople)
}

// change is send for a route whose answer has nothing to tell. It prints the words of done.
func change[In any](r remote, method, path string, body In, done ...string) error {
	return send(r, method, path, body, func(struct{}) { r.line(done...) })
}

func (r remote) remove(path string, done ...string) error {
	return change(r, http.MethodDelete, path, struct{}{}, done...)
}

// refusedWith reports whether err is the server's refusal, with this status.
func refusedWith(err error, status int) bool {
	refusal, ok := errors.AsType[*apiclient.Error](err)
	return ok && refusal.Status == status
}
