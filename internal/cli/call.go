package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// toolArguments reads an optional argument of the command line.
func toolArguments(optional []string) (api.ToolArguments, error) {
	text := strings.TrimSpace(strings.Join(optional, ""))
	if text != "" && (!json.Valid([]byte(text)) || !wire.Raw(text).IsObject()) {
		return api.ToolArguments{}, errors.New(`give the arguments as one JSON object, such as '{"city": "Oslo"}'`)
	}
	return api.ToolArguments{Arguments: json.RawMessage(text)}, nil
}

// showResult prints a tool's text, and fails if the tool did.
func showResult[Body any](p printer, reply apiclient.Reply[Body], err error, result json.RawMessage) error {
	text, failed := wire.TextOf(wire.Raw(result).Object()), wire.Raw(result).At("isError").IsTrue()
	err = show(p, reply, err, func(Body) {
		if !failed {
			fmt.Fprintln(p.out, printable(text))
		}
	})
	if err == nil && failed {
		return errors.New(text)
	}
	return err
}

func callCommand(f *flags) *cobra.Command {
	return managing(f, "call WORKSPACE TOOL [ARGUMENTS]", "Call a tool as yourself, with arguments in JSON", func(r remote) error {
		body, err := toolArguments(r.args[2:])
		if err != nil {
			return err
		}
		reply, err := apiclient.Send[api.ToolResult](r.ctx, r.Client, http.MethodPost, r.in("tools", r.args[1]), body)
		return showResult(r.printer, reply, err, reply.Body.Result)
	})
}

func triggerCommand(f *flags) *cobra.Command {
	var (
		wanted  api.NewTrigger
		input   string
		webhook bool
	)
	add := onLink(f, "add", "Have a skill run as you, on a --cron schedule or by a --webhook", func(r remote, path string) error {
		given, err := toolArguments([]string{input})
		if err != nil {
			return err
		}
		if wanted.Type, wanted.Input = "cron", given.Arguments; webhook {
			wanted.Type = "webhook"
		}
		return send(r, http.MethodPost, path, wanted, func(t api.Trigger) {
			if r.fields("Id", t.ID, "URL", t.URL, "Secret", t.Secret); webhook {
				r.line("Save the secret now. Sign each request with it, as Standard Webhooks are.")
			} else {
				r.line("It first runs at", when(t.NextAt), "(your time).")
			}
		})
	}, "triggers")
	add.Flags().StringVar(&wanted.Cron, "cron", "", `a schedule, such as "0 9 * * MON-FRI"`)
	add.Flags().StringVar(&wanted.Timezone, "timezone", "", "the schedule's zone, such as Europe/Berlin (default UTC)")
	add.Flags().StringVar(&input, "input", "", "what each scheduled run gets, as JSON")
	add.Flags().BoolVar(&webhook, "webhook", false, "run on each signed request")
	add.MarkFlagsOneRequired("cron", "webhook")
	list := onLink(f, "list", "List a skill's triggers", func(r remote, path string) error {
		return get(r, path, func(list api.TriggerList) {
			table(r.printer, list.Triggers, "No triggers.", "ID\tWHEN\tRUNS AS", func(t api.Trigger) []string {
				return []string{t.ID, strings.TrimSpace(t.Cron + " " + t.Timezone + t.URL), t.SetBy}
			})
		})
	}, "triggers")
	return group("trigger", "Manage the schedules and webhooks of a workspace's skills", add, list,
		managing(f, "remove WORKSPACE SERVER TRIGGER", "Remove a trigger", func(r remote) error {
			path, err := r.linkPath("triggers", r.args[2])
			if err != nil {
				return err
			}
			return r.remove(path, "Removed", r.args[2])
		}))
}
