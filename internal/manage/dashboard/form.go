package dashboard

import (
	"html/template"
	"slices"
	"strconv"
	"strings"
)

// form describes one of a page's forms to the templates in parts/forms.html.
type form struct {
	visit *visit
	// Do names its action, and Subject the row that it is about, if any.
	Do, Subject string
	// Label is on its button, or at the top of its dialog.
	Label string
	// Question is asked before it is sent.
	Question string
}

// Form names a form of the page.
func (v *visit) Form(do string, subject ...string) form {
	return form{visit: v, Do: do, Subject: strings.Join(subject, "")}
}

// ID is unique in the page.
func (f form) ID() string { return strings.TrimSuffix(f.Do+"-"+f.Subject, "-") }

// Titled gives the form the words on its button, or at the top of its dialog.
func (f form) Titled(label string) form {
	f.Label = label
	return f
}

// Asking makes the form a destructive one, which is sent only after a yes to the question.
func (f form) Asking(label, question string) form {
	f.Label = label
	f.Question = question
	return f
}

// sent reports whether this is the form that the visitor has just sent.
func (f form) sent() bool { return f.visit.typed.Get("do") == f.Do && f.visit.subject() == f.Subject }

// Refusal says why this form failed, if it was the one.
func (f form) Refusal() string {
	if f.visit.refusal == nil || !f.sent() {
		return ""
	}
	f.visit.refusalShown = true
	return f.visit.refusal.Message
}

// StrayRefusal is a refusal that no form has shown, such as a button's.
func (v *visit) StrayRefusal() string {
	if v.refusal == nil || v.refusalShown {
		return ""
	}
	return v.refusal.Message
}

// field is one input.
type field struct {
	ID, Name, Label, Value, Hint, Example string
	// Kind is an input's type, or select, or one of the text areas: area, line, code and secret.
	Kind     string
	Required bool
	Options  []option
}

// option is one choice of a select.
type option struct{ Value, Label string }

// Field holds what was typed, if the form has just been sent, and otherwise value. A secret is never sent back.
func (f form) Field(kind, name, label, value string) field {
	isSecret := kind == "password" || kind == "secret"
	if f.sent() && !isSecret {
		value = f.visit.typed.Get(name)
	}
	return field{
		ID:    f.ID() + "-" + name,
		Kind:  kind,
		Name:  name,
		Label: label,
		Value: value,
	}
}

// Text is a Field of one line.
func (f form) Text(name, label, value string) field { return f.Field("text", name, label, value) }

// Number is a Field that may be empty.
func (f form) Number(name, label string, value *int64) field {
	if value == nil {
		return f.Field("number", name, label, "")
	}
	return f.Field("number", name, label, strconv.FormatInt(*value, 10))
}

// Check is a Field that is on or off.
func (f form) Check(name, label string, on bool) field {
	if on {
		return f.Field("checkbox", name, label, "on")
	}
	return f.Field("checkbox", name, label, "")
}

// Select takes its options as values and labels in turn.
func (f form) Select(name, label, value string, pairs ...string) field {
	made := f.Field("select", name, label, value)
	for pair := range slices.Chunk(pairs, 2) {
		made.Options = append(made.Options, option{Value: pair[0], Label: pair[1]})
	}
	return made
}

// Role is the Select for a member's role.
func (f form) Role(role string) field {
	return f.Select("role", "Role", role,
		"member", "Member",
		"admin", "Admin",
		"owner", "Owner",
	)
}

// Lifetime is the Select for the seconds that a token lasts.
func (f form) Lifetime() field {
	return f.Select("expires_in", "Expires", "7776000",
		"3600", "In an hour",
		"86400", "In a day",
		"604800", "In 7 days",
		"2592000", "In 30 days",
		"7776000", "In 90 days",
		"31536000", "In a year",
		"", "Never",
	)
}

// Kind is the Select for what is at a server's URL. document is that of a REST API, or empty.
func (f form) Kind(document string) field {
	kind := "mcp"
	if document != "" {
		kind = "rest"
	}
	return f.Select("kind", "Kind", kind,
		"mcp", "An MCP server",
		"rest", "A REST API with an OpenAPI document",
	)
}

// Visibility is the Select for who sees an entry of the registry.
func (f form) Visibility(visibility string) field {
	return f.Select("visibility", "Visibility", visibility,
		"private", "Only me",
		"team", "My teams",
		"public", "Everyone",
	)
}

// modifiers change a field in a template's pipeline.
var modifiers = template.FuncMap{
	"required": func(f field) field {
		f.Required = true
		return f
	},
	"hint": func(text string, f field) field {
		f.Hint = text
		return f
	},
	"example": func(text string, f field) field {
		f.Example = text
		return f
	},
	"among": func(options []option, f field) field {
		f.Options = append(f.Options, options...)
		return f
	},
}

// firstOrZero reads an argument that a template may leave out.
func firstOrZero[T any](optional []T) (first T) {
	if len(optional) > 0 {
		return optional[0]
	}
	return first
}
