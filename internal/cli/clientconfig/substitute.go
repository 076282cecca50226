package clientconfig

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/cli/yamltext"
)

// substitute puts the server's values into the settings' syntax, with variables for references and credentials.
func (v *variables) substitute(s server) server {
	inURL := urlSecrets(blankReferences(s.url.text))
	s.url.text = v.rewrite(s.slug, s.url, inURL)

	// An argument is judged by the command and by the arguments before it, so all are judged before any is rewritten.
	args := make([]string, len(s.args))
	for i, arg := range s.args {
		args[i] = blankReferences(arg.text)
	}
	inArgs := argSecrets(s.command.text, args)
	inCommand := embeddedSecrets(blankReferences(s.command.text))
	s.command.text = v.rewrite(s.slug, s.command, inCommand)
	for i, arg := range s.args {
		s.args[i].text = v.rewrite(s.slug, arg, inArgs[i])
	}

	s.cwd.text = v.rewrite(s.slug, s.cwd, nil)
	for _, named := range [][]value{s.headers, s.env} {
		for i, item := range named {
			named[i].text = v.rewrite(s.slug, item, item.namedSecrets())
		}
	}
	return s
}

// namedSecrets finds the credentials in a header or a variable.
func (v value) namedSecrets() []secret { return namedSecrets(v.name, blankReferences(v.text)) }

// joiners are the characters that stand between references, as in ${USER}:${PASSWORD}, and are no secret themselves.
const joiners = " :;,/=@-_."

// rewrite returns a value's text with a ${NAME} in place of each reference and each credential.
func (v *variables) rewrite(slug string, from value, secrets []secret) string {
	// literal collects the plain text since the last variable, which is escaped once it is known what follows it.
	var out, literal strings.Builder
	putVariable := func(s source, at Place) {
		out.WriteString(v.beforeVariable(literal.String(), from.at))
		literal.Reset()
		out.WriteString(v.use(s, at))
	}
	blanked := blankReferences(from.text)
	for i := 0; i < len(blanked); {
		inside := slices.IndexFunc(secrets, func(s secret) bool { return s.start <= i && i < s.end })
		switch {
		case blanked[i:i+1] == blank:
			match := reference.FindStringSubmatch(from.text[i:])
			at := from.at
			if match[groupDefault] != "" {
				at.Field += " (its default there is dropped)"
			}
			putVariable(sourceOf(match[0]), at)
			i += len(match[0])
		case inside >= 0:
			// A credential may have references inside it. Each piece between them becomes a variable.
			found := secrets[inside]
			piece, _, _ := strings.Cut(blanked[i:found.end], blank)
			isPart := len(piece) < found.end-found.start
			if isPart && strings.Trim(piece, joiners) == "" {
				literal.WriteString(piece)
			} else {
				putVariable(found.source(slug, from.text, isPart), from.at)
			}
			i += len(piece)
		default:
			literal.WriteByte(blanked[i])
			i++
		}
	}
	return out.String() + yamltext.Escape(literal.String())
}

// beforeVariable escapes text that a ${NAME} follows. A $ at its end would turn that into the escape $${, and
// the settings have no way to write it, so it becomes a variable too.
func (v *variables) beforeVariable(text string, at Place) string {
	kept, endsInDollar := strings.CutSuffix(text, "$")
	if !endsInDollar {
		return yamltext.Escape(text)
	}
	dollarSign := source{id: "$", name: "DOLLAR_SIGN", value: "the character $"}
	return v.beforeVariable(kept, at) + v.use(dollarSign, at)
}

// source names a credential after its server, which keeps it apart from the machine's own variables.
func (s secret) source(slug, text string, isPart bool) source {
	prefix := upperSnake(slug) + "_"
	name := "SECRET"
	if hint := upperSnake(quotable(s.hint)); len(hint) > 1 {
		name = hint
	}

	what := s.what
	isInsideText := s.end-s.start < len(text)
	if what == theValue && isInsideText {
		what = "the value of " + cmp.Or(strings.Trim(quotable(s.hint), "?"), "the credential")
	}
	if isPart {
		what += ", less its ${...}"
	}
	return source{name: prefix + strings.TrimPrefix(name, prefix), value: what}
}
