package clientconfig

import (
	"cmp"
	"slices"
	"strings"
)

// substitute puts the server's values into the settings' syntax, with variables for references and credentials.
func (v *variables) substitute(s server) server {
	s.url.text = v.rewrite(s.slug, s.url, urlSecrets(blankReferences(s.url.text)))
	args := make([]string, len(s.args))
	for i, arg := range s.args {
		args[i] = blankReferences(arg.text)
	}
	inArgs := argSecrets(s.command.text, args)
	s.command.text = v.rewrite(s.slug, s.command, embeddedSecrets(blankReferences(s.command.text)))
	for i, arg := range s.args {
		s.args[i].text = v.rewrite(s.slug, arg, inArgs[i])
	}
	for _, named := range [][]value{s.headers, s.env} {
		for i, item := range named {
			named[i].text = v.rewrite(s.slug, item, namedSecrets(item.name, blankReferences(item.text)))
		}
	}
	return s
}

// rewrite cuts the text at each reference and credential.
func (v *variables) rewrite(slug string, from value, secrets []secret) string {
	var out, literal strings.Builder
	put := func(s source, at Place) {
		out.WriteString(v.beforeVariable(literal.String(), from.at) + v.use(s, at))
		literal.Reset()
	}
	blanked := blankReferences(from.text)
	for i := 0; i < len(blanked); {
		inside := slices.IndexFunc(secrets, func(s secret) bool { return s.start <= i && i < s.end })
		switch {
		case blanked[i:i+1] == blank:
			match := reference.FindStringSubmatch(from.text[i:])
			at := from.at
			if match[4] != "" {
				at.Field += " (its default there is dropped)"
			}
			put(sourceOf(match[0]), at)
			i += len(match[0])
		case inside >= 0:
			found := secrets[inside]
			piece, _, _ := strings.Cut(blanked[i:found.end], blank)
			if isPart := len(piece) < found.end-found.start; isPart && strings.Trim(piece, " :;,/=@-_.") == "" {
				literal.WriteString(piece) // It only joins references.
			} else {
				put(found.source(slug, from.text, isPart), from.at)
			}
			i += len(piece)
		default:
			literal.WriteByte(blanked[i])
			i++
		}
	}
	return out.String() + escape(literal.String())
}

func escape(text string) string { return strings.ReplaceAll(text, "${", "$${") }

// beforeVariable escapes text that a ${NAME} follows. A $ at its end would make that the escape $${.
func (v *variables) beforeVariable(text string, at Place) string {
	if kept, found := strings.CutSuffix(text, "$"); found {
		return v.beforeVariable(kept, at) + v.use(source{id: "$", name: "DOLLAR_SIGN", value: "the character $"}, at)
	}
	return escape(text)
}

// source names a credential after its server, which keeps it apart from the machine's own variables.
func (s secret) source(slug, text string, isPart bool) source {
	prefix, name := upperSnake(slug)+"_", "SECRET"
	if hint := upperSnake(quotable(s.hint)); len(hint) > 1 {
		name = hint
	}
	what := s.what
	if what == "the value" && s.end-s.start < len(text) {
		what = "the value of " + cmp.Or(strings.Trim(quotable(s.hint), "?"), "the credential")
	}
	if isPart {
		what += ", less its ${...}"
	}
	return source{name: prefix + strings.TrimPrefix(name, prefix), value: what}
}
