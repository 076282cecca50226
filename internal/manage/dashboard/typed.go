package dashboard

import (
	"encoding/json"
	"strconv"
	"strings"
	"unicode"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/base/textfile"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
)

// subject is the row that the form was about.
func (v *visit) subject() string { return v.typed.Get("subject") }

// verbatim is a field as it was typed. Browsers send each line break as CR LF.
func (v *visit) verbatim(name string) string {
	return strings.ReplaceAll(v.typed.Get(name), "\r\n", "\n")
}

// text is a field without the space around it.
func (v *visit) text(name string) string { return strings.TrimSpace(v.verbatim(name)) }

// checked is never nil: a browser sends nothing for a box that is off.
func (v *visit) checked(name string) *bool { return new(v.typed.Get(name) != "") }

// list splits a field at commas and spaces. It is never nil, so that an empty field clears what it stands for.
func (v *visit) list(name string) []string {
	isSeparator := func(r rune) bool { return r == ',' || unicode.IsSpace(r) }
	return append([]string{}, strings.FieldsFunc(v.typed.Get(name), isSeparator)...)
}

// lines is list for items that may have spaces and commas in them.
func (v *visit) lines(name string) []string {
	items := []string{}
	for line := range strings.Lines(v.verbatim(name)) {
		if item := strings.TrimSpace(line); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// number is nil for an empty field.
func (v *visit) number(name string) *int64 {
	if v.text(name) == "" {
		return nil
	}
	n, err := strconv.ParseInt(v.text(name), 10, 64)
	if err != nil {
		v.fail(fault.New(fault.Invalid, "%s must be a whole number", name))
	}
	return &n
}

// document reads JSON or YAML. An empty field is null.
func (v *visit) document(name string) json.RawMessage {
	if v.text(name) == "" {
		return json.RawMessage("null")
	}
	value, err := textfile.JSON(v.verbatim(name))
	if err != nil {
		v.fail(fault.New(fault.Invalid, "%s: %s", name, err.Error()))
	}
	return value
}

// rules reads the inputs of rulesFields.
func (v *visit) rules() api.RulesChange {
	return api.RulesChange{Allow: v.list("allow"), Deny: v.list("deny"), ReadOnly: v.checked("read_only")}
}

// rulesFields are the three inputs that typed rules come from.
type rulesFields struct {
	Form form
	api.Rules
}

// Rules returns the inputs for tool rules, filled in with the current ones if there are any.
func (f form) Rules(current ...api.Rules) rulesFields {
	return rulesFields{Form: f, Rules: firstOrZero(current)}
}
