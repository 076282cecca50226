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

// toolArguments takes a JSON object, or nothing.
func toolArguments(text string) (api.ToolArguments, error) {
	text = strings.TrimSpace(text)
	isObject := json.Valid([]byte(text)) && wire.Raw(text).IsObject()
	if text != "" && !isObject {
		return api.ToolArguments{}, errors.New(`give the arguments as one JSON object, such as '{"city": "Oslo"}'`)
	}
	return api.ToolArguments{Arguments: json.RawMessage(text)}, nil
}

// showResult prints the text of the MCP result in a reply. If the tool failed, that text is the error.
func showResult[Body any](p printer, reply apiclient.Reply[Body], result json.RawMessage) error {
	text := wire.TextOf(wire.Raw(result).Object())
	failed := wire.Raw(result).At("isError").IsTrue()
	err := show(p, reply, func(Body) {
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
	return managing(f, "call WORKSPACE TOOL [ARGUMENTS]", "Call a tool as yourself, with arguments in JSON", callTool)
}

func callTool(r remote) error {
	body, err := toolArguments(r.optionalArg(2))
	if err != nil {
		return err
	}
	path := r.workspacePath("tools", r.args[1])
	reply, err := apiclient.Send[api.ToolResult](r.ctx, r.Client, http.MethodPost, path, body)
	if err != nil {
		return err
	}
	return showResult(r.printer, reply, reply.Body.Result)
}
