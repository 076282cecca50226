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

var (
	secretName = regexp.MustCompile(`TOKEN|SECRET|PASSW|PASSPHRASE|PASSCODE|CREDENTIAL|AUTHORIZATION|BEARER|COOKIE|LICENSE|ACCESS_CODE|` +
		`(KEYS?|PASS|PWD|AUTH)(_|$)|(^|_)(PW|PAT|PIN|OTP|JWT|SIG|SIGNATURE|SALT|SESSION|CREDS?|SEED|MNEMONIC)(_|$)`)
	// settingWords end the names of things that are no secret, whatever comes before: TOKEN_FILE, AUTH_MODE.
	settingWords = wordSet(`ACCEPT AGENT BRANCH BROWSER BUCKET COLOR DATABASE DB DEBUG DIR DIRECTORY DOMAIN EMAIL ENABLED ENCODING
		ENV ENVIRONMENT FILE FOLDER FORMAT HOME HOST HOSTNAME LANG LANGUAGE LEVEL LIMIT LOCALE METHOD MODE MODEL NAME NAMESPACE ORG OWNER
		PATH PORT PROFILE PROJECT PROVIDER PYTHONIOENCODING PYTHONPATH REGION REPO ROOT SCHEMA SCOPES SSLMODE TIMEOUT TIMEZONE TITLE
		TOKENS TOOLS TOOLSETS TRANSPORT TYPE TZ USER USERNAME VERSION`)
	harmlessWords = wordSet("true false yes no on off 0 1 none stdio http sse streamable-http")

	shortNumber = regexp.MustCompile(`^(\d{1,5}([.:]\d{1,5}){0,4})$`)
	pathStart   = regexp.MustCompile(`^(/[A-Za-z]+(/|$)|(~|\.\.?|\x00+|%\w+%)[/\\]|\.\.?$|[A-Za-z]:[/\\]|\\\\)`)
	extension   = regexp.MustCompile(`\.[a-z][a-z0-9]{1,4}$`)
	issuedToken = regexp.MustCompile(`(^|[^\w-])((sk|pk|rk|ak|hf|ntn|sbp|gh[opsur]|github_pat|glpat|xox[a-z]|xapp|tvly|pplx)[-_][\w-]{6}|AKIA\w{8}|AIza|eyJ)|` +
		`(?i:[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12})`)
	longRun     = regexp.MustCompile(`[A-Za-z0-9]{16,}`)
	longWord    = regexp.MustCompile(`[\w+=-]{20,}`)
	imageDigest = regexp.MustCompile(`@sha256:[0-9a-f]{64}$`)
	camelHump   = regexp.MustCompile(`([a-z0-9])([A-Z])`)
	notInName   = regexp.MustCompile(`[^A-Z0-9]+`)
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

func namesSetting(name string) bool {
	words := strings.Split(upperSnake(name), "_")
	last := words[len(words)-1]
	return settingWords[last] && (last != "TOKENS" || slices.Contains(words, "MAX"))
}

func namesSecret(name string) bool {
	return secretName.MatchString(upperSnake(name)) && !namesSetting(name)
}

func hasAll(text string, sets ...string) bool {
	return !slices.ContainsFunc(sets, func(set string) bool { return !strings.ContainsAny(text, set) })
}

// isRandom reports whether text holds something that a machine generated, and no person would type.
func isRandom(text string) bool {
	text = imageDigest.ReplaceAllString(text, "")
	return issuedToken.MatchString(text) ||
		slices.ContainsFunc(longRun.FindAllString(text, -1), func(run string) bool { return len(run) >= 24 || hasAll(run, digits) }) ||
		slices.ContainsFunc(longWord.FindAllString(text, -1), func(word string) bool { return hasAll(word, digits, lower, upper) })
}

// mayBePassword is for a word that no name describes. It spares paths, packages and versions.
func mayBePassword(word string) bool {
	switch {
	case isRandom(word):
		return true
	case len(word) < 7 || pathStart.MatchString(word) || extension.MatchString(word):
		return false
	case hasAll(word, digits, lower, upper):
		return true
	default:
		return word != "python3" && !strings.ContainsAny(word, `/\.@-_:,=`) && hasAll(word, digits)
	}
}

// isHarmless reports whether text is plainly no credential, whatever its name.
func isHarmless(text string) bool {
	return text == "" || harmlessWords[strings.ToLower(text)] || shortNumber.MatchString(text) || pathStart.MatchString(text) && !isRandom(text)
}
