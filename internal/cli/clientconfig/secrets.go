package clientconfig

import (
	"regexp"
	"strings"
)

// secret is where a credential lies in a text.
// The functions that find them take a text that has been through blankReferences.
type secret struct {
	start, end int
	// hint is what its variable is named after.
	hint string
	// what tells the reader which part of the text it was.
	what string
}

// theValue is the what of a credential that is all of the text that was judged.
const theValue = "the value"

// shift turns positions in a part of a text into positions in the whole, given where the part starts.
func shift(secrets []secret, by int) []secret {
	for i := range secrets {
		secrets[i].start += by
		secrets[i].end += by
	}
	return secrets
}

var (
	// authScheme matches the word before the credential in an Authorization header.
	authScheme = regexp.MustCompile(`(?i)^\s*(Bearer|Basic|Token|Bot|Api-?Key|Key|SSWS|Sentry-Bearer)[ \x{a0}]+`)
	wholeURL   = regexp.MustCompile(`^[A-Za-z][\w+.:-]*://\S*$`)
)

// whole takes all of text for a credential, less a scheme such as Bearer.
func whole(name, text string) []secret {
	found := secret{end: len(text), hint: name, what: theValue}
	if scheme := authScheme.FindString(text); scheme != "" {
		found.start = len(scheme)
		found.what = "the text after " + strings.TrimSpace(scheme)
	}
	return []secret{found}
}

// namedSecrets finds the credentials in the value of a variable, header or parameter.
// All of the value is one, unless something shows that it is not.
func namedSecrets(name, text string) []secret {
	if text == "" || harmlessWords[strings.ToLower(text)] {
		return nil
	}
	isSecretName := namesSecret(name)
	isURLName := strings.HasSuffix(upperSnake(name), "_URL")
	if wholeURL.MatchString(text) && (isURLName || !isSecretName) {
		return urlSecrets(text)
	}

	if isSecretName {
		isPathOfKeyFile := isHarmless(text) && extension.MatchString(text)
		if isPathOfKeyFile {
			return nil
		}
		return whole(name, text)
	}
	isPlainSetting := namesSetting(name) && !isRandom(text) && !authScheme.MatchString(text)
	if isPlainSetting || isHarmless(text) {
		return embeddedSecrets(text)
	}
	return whole(name, text)
}
