package clientconfig

import (
	"regexp"
	"slices"
	"strings"
)

var (
	// queryItem matches an item of a web URL's query or fragment. Its groups are the name, if any, and the value.
	queryItem = regexp.MustCompile(`[?&#](?:([\w.\[\]-]+)=)?([^&#]*)`)
	// parameter is the same for a connection string, in which a semicolon also starts an item.
	parameter  = regexp.MustCompile(`[?&#;](?:([\w.\[\]-]+)=)?([^&#;]*)`)
	urlSegment = regexp.MustCompile(`[^/]+`)
	// hostPort matches a host with an optional port, which may be a blanked reference.
	hostPort = regexp.MustCompile(`^(\[[^\]]*\]|[^:@]*)(:[\d\x00]*)?$`)
)

// urlSecrets finds the credentials in a URL: before its host, in its path and in its parameters.
// It does not use net/url, which refuses connection strings and passwords that servers accept.
func urlSecrets(text string) []secret {
	start := 0
	if i := strings.Index(text, "://"); i >= 0 {
		start = i + len("://")
	}
	isWeb := start == 0 || strings.HasPrefix(strings.ToLower(text), "http")

	var inUserinfo []secret
	if at := userinfoEnd(text[start:], isWeb); at >= 0 {
		inUserinfo = shift(userinfoSecrets(text[start:start+at], isWeb), start)
		start += at + 1
	}

	items, pathLength := parameterSyntax(text[start:], isWeb)
	pathEnd := start + pathLength
	inPath := shift(pathSecrets(text[start:pathEnd]), start)
	inParameters := shift(parameterSecrets(items, text[pathEnd:]), pathEnd)
	return slices.Concat(inUserinfo, inPath, inParameters)
}

// userinfoEnd returns the index of the @ before the host, or -1. A password may hold / ? # and @ unescaped.
func userinfoEnd(rest string, isWeb bool) int {
	authority := rest[:indexOrEnd(rest, "/?#;")]
	if isWeb && strings.Contains(authority, "@") {
		return strings.LastIndex(authority, "@")
	}
	// In a connection string, what looks like host:1234 may be a user and the start of a password.
	mayBeLogin := !isWeb && strings.Contains(authority, ":")
	if hostPort.MatchString(authority) && !mayBeLogin {
		return -1
	}
	return strings.LastIndex(rest, "@")
}

// userinfoSecrets spares the user's name only in a connection string. Web services often take the key as the name.
func userinfoSecrets(userinfo string, isWeb bool) []secret {
	found := secret{end: len(userinfo), hint: "USERINFO", what: "the text before @ in the URL"}
	user, _, hasPassword := strings.Cut(userinfo, ":")
	if hasPassword && !isWeb && !isRandom(user) {
		found.start = len(user) + len(":")
		found.hint = "PASSWORD"
		found.what = "the password in the URL"
	}
	return []secret{found}
}

// parameterSyntax takes a URL from its host on. It returns what matches each parameter, and where the first starts.
func parameterSyntax(rest string, isWeb bool) (items *regexp.Regexp, start int) {
	beforeQuery, _, hasQuery := strings.Cut(rest, "?")
	if isWeb && hasQuery && !strings.Contains(beforeQuery, ";") {
		return queryItem, indexOrEnd(rest, "?&#")
	}
	return parameter, indexOrEnd(rest, "?&#;")
}

func pathSecrets(hostAndPath string) (found []secret) {
	for i, span := range urlSegment.FindAllStringIndex(hostAndPath, -1) {
		isHost := i == 0
		if !isHost && mayBePassword(hostAndPath[span[0]:span[1]]) {
			found = append(found, secret{
				start: span[0],
				end:   span[1],
				hint:  "URL_KEY",
				what:  "a part of the URL's path",
			})
		}
	}
	return found
}

func parameterSecrets(items *regexp.Regexp, text string) (found []secret) {
	for _, match := range items.FindAllStringSubmatchIndex(text, -1) {
		nameSpan := match[2:4]
		valueSpan := match[4:6]
		item := secret{
			start: valueSpan[0],
			end:   valueSpan[1],
			hint:  "QUERY",
			what:  "a parameter of the URL",
		}
		if hasName := nameSpan[0] >= 0; hasName {
			item.hint = text[nameSpan[0]:nameSpan[1]]
			item.what = "the URL's parameter " + quotable(item.hint)
		}
		if len(namedSecrets(item.hint, text[item.start:item.end])) > 0 {
			found = append(found, item)
		}
	}
	return found
}

// indexOrEnd returns the index of the first of these characters in text, or its length if it has none.
func indexOrEnd(text, characters string) int {
	if i := strings.IndexAny(text, characters); i >= 0 {
		return i
	}
	return len(text)
}
