package clientconfig

import (
	"regexp"
	"strings"
)

// secret is where a credential lies in a text. The functions that find them take text whose references are blanked.
type secret struct {
	start, end int
	// hint names the variable, and what tells the reader which part of the text it was.
	hint, what string
}

func shift(secrets []secret, by int) []secret {
	for i := range secrets {
		secrets[i].start += by
		secrets[i].end += by
	}
	return secrets
}

var (
	authScheme = regexp.MustCompile(`(?i)^\s*(Bearer|Basic|Token|Bot|Api-?Key|Key|SSWS|Sentry-Bearer)[ \x{a0}]+`)
	wholeURL   = regexp.MustCompile(`^[A-Za-z][\w+.:-]*://\S*$`)
	parameter  = regexp.MustCompile(`[?&#;](?:([\w.\[\]-]+)=)?([^&#;]*)`)
	queryItem  = regexp.MustCompile(`[?&#](?:([\w.\[\]-]+)=)?([^&#]*)`)
	urlSegment = regexp.MustCompile(`[^/]+`)
	hostPort   = regexp.MustCompile(`^(\[[^\]]*\]|[^:@]*)(:[\d\x00]*)?$`)
)

// whole takes all of text for a credential, less a scheme such as Bearer.
func whole(name, text string) []secret {
	if scheme := authScheme.FindString(text); scheme != "" {
		return []secret{{len(scheme), len(text), name, "the text after " + strings.TrimSpace(scheme)}}
	}
	return []secret{{0, len(text), name, "the value"}}
}

// namedSecrets judges the value of a variable, header or parameter. It is a credential unless something shows that it is not.
func namedSecrets(name, text string) []secret {
	switch {
	case text == "" || harmlessWords[strings.ToLower(text)]:
		return nil
	case wholeURL.MatchString(text) && (!namesSecret(name) || strings.HasSuffix(upperSnake(name), "_URL")):
		return urlSecrets(text)
	case namesSecret(name):
		if isHarmless(text) && extension.MatchString(text) {
			return nil // The path of a key file.
		}
	case isHarmless(text), namesSetting(name) && !isRandom(text) && !authScheme.MatchString(text):
		return embeddedSecrets(text)
	}
	return whole(name, text)
}

// urlSecrets does not use net/url, which refuses connection strings and passwords that servers accept.
func urlSecrets(text string) (found []secret) {
	start := 0
	if i := strings.Index(text, "://"); i >= 0 {
		start = i + len("://")
	}
	isWeb := start == 0 || strings.HasPrefix(strings.ToLower(text), "http")
	if at := userinfoEnd(text[start:], isWeb); at >= 0 {
		user, _, hasPassword := strings.Cut(text[start:start+at], ":")
		// Web services often take the key as the user's name.
		if hasPassword && !isWeb && !isRandom(user) {
			found = append(found, secret{start + len(user) + 1, start + at, "PASSWORD", "the password in the URL"})
		} else {
			found = append(found, secret{start, start + at, "USERINFO", "the text before @ in the URL"})
		}
		start += at + 1
	}
	items, marks := parameter, "?&#;"
	if isWeb && strings.Contains(text[start:], "?") && !strings.Contains(strings.Split(text[start:], "?")[0], ";") {
		items, marks = queryItem, "?&#"
	}
	query := start + strings.IndexAny(text[start:]+"?", marks)
	for i, m := range urlSegment.FindAllStringIndex(text[start:query], -1) {
		// The first segment is the host.
		if segment := text[start+m[0] : start+m[1]]; i > 0 && mayBePassword(segment) {
			found = append(found, secret{start + m[0], start + m[1], "URL_KEY", "a part of the URL's path"})
		}
	}
	for _, m := range items.FindAllStringSubmatchIndex(text[query:], -1) {
		name, what := "QUERY", "a parameter of the URL"
		if m[2] >= 0 {
			name = text[query+m[2] : query+m[3]]
			what = "the URL's parameter " + quotable(name)
		}
		if len(namedSecrets(name, text[query+m[4]:query+m[5]])) > 0 {
			found = append(found, secret{query + m[4], query + m[5], name, what})
		}
	}
	return found
}

// userinfoEnd returns the index of the @ before the host, or -1. A password may hold / ? # and @ unescaped.
func userinfoEnd(rest string, isWeb bool) int {
	authority := rest[:strings.IndexAny(rest+"/", "/?#;")]
	switch {
	case isWeb && strings.Contains(authority, "@"):
		return strings.LastIndex(authority, "@")
	case hostPort.MatchString(authority) && (isWeb || !strings.Contains(authority, ":")):
		return -1
	default:
		return strings.LastIndex(rest, "@")
	}
}
