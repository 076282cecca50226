package cli

import (
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

func triggerCommand(f *flags) *cobra.Command {
	return group("trigger", "Manage the schedules and webhooks of a workspace's skills",
		addTriggerCommand(f),
		onLink(f, "list", "List a skill's triggers", listTriggers),
		managing(f, "remove WORKSPACE SERVER TRIGGER", "Remove a trigger", removeTrigger),
	)
}

func addTriggerCommand(f *flags) *cobra.Command {
	const short = "Have a skill run as you, on a --cron schedule or by a --webhook"
	var (
		wanted  api.NewTrigger
		input   string
		webhook bool
	)
	cmd := onLink(f, "add", short, func(r remote, link string) error {
		given, err := toolArguments(input)
		if err != nil {
			return err
		}
		wanted.Input = given.Arguments
		wanted.Type = "cron"
		if webhook {
			wanted.Type = "webhook"
		}
		return send(r, http.MethodPost, link+"/triggers", wanted, r.addedTrigger)
	})
	cmd.Flags().StringVar(&wanted.Cron, "cron", "", `a schedule, such as "0 9 * * MON-FRI"`)
	cmd.Flags().StringVar(&wanted.Timezone, "timezone", "", "the schedule's zone, such as Europe/Berlin (default UTC)")
	cmd.Flags().StringVar(&input, "input", "", "what each scheduled run gets, as JSON")
	cmd.Flags().BoolVar(&webhook, "webhook", false, "run on each signed request")
	cmd.MarkFlagsOneRequired("cron", "webhook")
	return cmd
}

func (p printer) addedTrigger(t api.Trigger) {
	p.fields(
		"Id", t.ID,
		"URL", t.URL,
		"Secret", t.Secret,
	)
	if t.Type == "webhook" {
		p.line("Save the secret now. Sign each request with it, as Standard Webhooks are.")
	} else {
		p.line("It first runs at", when(t.NextAt), "(your time).")
	}
}

var triggerTable = table[api.Trigger]{
	header: "ID\tWHEN\tRUNS AS",
	cells: func(t api.Trigger) []string {
		scheduleOrURL := strings.TrimSpace(t.Cron + " " + t.Timezone + t.URL)
		return []string{t.ID, scheduleOrURL, t.SetBy}
	},
	ifEmpty: "No triggers.",
}

func listTriggers(r remote, link string) error {
	return get(r, link+"/triggers", func(list api.TriggerList) { triggerTable.print(r.printer, list.Triggers) })
}

func removeTrigger(r remote) error {
	id := r.args[2]
	path, err := r.linkPath("triggers", id)
	if err != nil {
		return err
	}
	return r.remove(path, "Removed", id)
}
