package clientconfig

import (
	"regexp"
	"slices"
	"strings"
)

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// These judge a name, once it is in the form that upperSnake gives.
var (
	secretName = regexp.MustCompile(
		`TOKEN|SECRET|PASSW|PASSPHRASE|PASSCODE|CREDENTIAL|AUTHORIZATION|BEARER|COOKIE|LICENSE|ACCESS_CODE` +
			// These must end a word, and the last ones be a whole word.
			`|(KEYS?|PASS|PWD|AUTH)(_|$)` +
			`|(^|_)(PW|PAT|PIN|OTP|JWT|SIG|SIGNATURE|SALT|SESSION|CREDS?|SEED|MNEMONIC)(_|$)`)
	// settingWords end the names of things that are no secret, whatever comes before: TOKEN_FILE, AUTH_MODE.
	settingWords = wordSet(`ACCEPT AGENT BRANCH BROWSER BUCKET COLOR DATABASE DB DEBUG DIR DIRECTORY DOMAIN EMAIL
		ENABLED ENCODING ENV ENVIRONMENT FILE FOLDER FORMAT HOME HOST HOSTNAME LANG LANGUAGE LEVEL LIMIT LOCALE METHOD
		MODE MODEL NAME NAMESPACE ORG OWNER PATH PORT PROFILE PROJECT PROVIDER PYTHONIOENCODING PYTHONPATH REGION REPO
		ROOT SCHEMA SCOPES SSLMODE TIMEOUT TIMEZONE TITLE TOOLS TOOLSETS TRANSPORT TYPE TZ USER USERNAME VERSION`)
)

// These judge a value.
var (
	harmlessWords = wordSet("true false yes no on off 0 1 none stdio http sse streamable-http")
	// shortNumber matches a port, a version or an IPv4 address.
	shortNumber = regexp.MustCompile(`^(\d{1,5}([.:]\d{1,5}){0,4})$`)
	// pathStart matches the start of a path on Unix or Windows, which may be a blanked reference.
	pathStart = regexp.MustCompile(`^(/[A-Za-z]+(/|$)|(~|\.\.?|\x00+|%\w+%)[/\\]|\.\.?$|[A-Za-z]:[/\\]|\\\\)`)
	extension = regexp.MustCompile(`\.[a-z][a-z0-9]{1,4}$`)
	// issuedToken matches the start of a well-known service's key or of a JWT, or a UUID.
	issuedToken = regexp.MustCompile(`(^|[^\w-])(` +
		`(sk|pk|rk|ak|hf|ntn|sbp|gh[opsur]|github_pat|glpat|xox[a-z]|xapp|tvly|pplx)[-_][\w-]{6}|AKIA\w{8}|AIza|eyJ)` +
		`|(?i:[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12})`)
	longRun  = regexp.MustCompile(`[A-Za-z0-9]{16,}`)
	longWord = regexp.MustCompile(`[\w+=-]{20,}`)
	// imageDigest matches the end of a container image's name, which looks random and is no secret.
	imageDigest = regexp.MustCompile(`@sha256:[0-9a-f]{64}$`)
)

var (
	camelHump = regexp.MustCompile(`([a-z0-9])([A-Z])`)
	notInName = regexp.MustCompile(`[^A-Z0-9]+`)
)

const (
	// longerThanWords is the length from which a run of letters counts as random even without a digit.
	longerThanWords = 24
	// shortestPassword is the length below which a word is not suspected for its looks alone.
	shortestPassword = 7
)

const (
	digits = "0123456789"
	lower  = "abcdefghijklmnopqrstuvwxyz"
	upper  = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
)

// upperSnake gives API_KEY for apiKey, --api-key and api.key.
func upperSnake(name string) string {
	name = strings.ToUpper(camelHump.ReplaceAllString(name, "${1}_$2"))
	return strings.Trim(notInName.ReplaceAllString(name, "_"), "_")
}

// namesSetting reports whether a name is that of something which is no secret.
func namesSetting(name string) bool {
	words := strings.Split(upperSnake(name), "_")
	last := words[len(words)-1]
	if last == "TOKENS" {
		return slices.Contains(words, "MAX") // MAX_TOKENS is a number, and API_TOKENS is not.
	}
	return settingWords[last]
}

// namesSecret reports whether a name is that of a credential.
func namesSecret(name string) bool {
	return secretName.MatchString(upperSnake(name)) && !namesSetting(name)
}

func hasDigit(text string) bool { return strings.ContainsAny(text, digits) }

// isMixed reports whether text has a digit, a small letter and a capital.
func isMixed(text string) bool {
	return hasDigit(text) && strings.ContainsAny(text, lower) && strings.ContainsAny(text, upper)
}

// isRandom reports whether text holds something that a machine generated, and no person would type.
func isRandom(text string) bool {
	text = imageDigest.ReplaceAllString(text, "")
	if issuedToken.MatchString(text) {
		return true
	}
	for _, run := range longRun.FindAllString(text, -1) {
		if len(run) >= longerThanWords || hasDigit(run) {
			return true
		}
	}
	return slices.ContainsFunc(longWord.FindAllString(text, -1), isMixed)
}

// mayBePassword judges a word that no name describes, by its looks. It spares paths, packages and versions.
func mayBePassword(word string) bool {
	switch {
	case isRandom(word):
		return true
	case len(word) < shortestPassword || pathStart.MatchString(word) || extension.MatchString(word):
		return false
	case isMixed(word):
		return true
	default:
		return word != "python3" && !strings.ContainsAny(word, `/\.@-_:,=`) && hasDigit(word)
	}
}

// isHarmless reports whether text is plainly no credential, whatever its name.
func isHarmless(text string) bool {
	if text == "" || harmlessWords[strings.ToLower(text)] || shortNumber.MatchString(text) {
		return true
	}
	return pathStart.MatchString(text) && !isRandom(text)
}
