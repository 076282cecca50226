package clientconfig

import (
	"regexp"
	"slices"
	"strings"
)

var (
	flagName   = regexp.MustCompile(`^--?[A-Za-z][\w.-]*$`)
	assignment = regexp.MustCompile(`^(-{0,2}[A-Za-z_][\w.-]*)=`)
	headerLine = regexp.MustCompile(`^([\w-]+):\s*`)
	pairName   = regexp.MustCompile(`([\w-]+)\\?["']?\s*[:=]`)
	shellWord  = regexp.MustCompile(`(?:"[^"]*"|'[^']*'|\S)+`)
	quoted     = regexp.MustCompile(`^"[^"]*"$|^'[^']*'$`)
	jsonStart  = regexp.MustCompile(`^\s*[{\[]`)
	// spacedPairName is "password: x" or "password = x", where no single word shows what x is.
	spacedPairName = regexp.MustCompile(`(?:^|[\s;])([\w-]+)\s*[:=]\s`)
	// login is a user and password, or a query, in a text that is not just a URL.
	login = regexp.MustCompile(`^[\w.-]+:[^\s@]+@[A-Za-z][\w-]*[.:(/]|://[^\s/]+@|://\S+\?\S+=`)
	// gluedPassword is the -pPASSWORD of database clients.
	gluedPassword = regexp.MustCompile(`^-p[^=]*[A-Z\d]`)

	headerFlags = wordSet("-H --header --headers")
	// terseFlags often stand for a password, key or token, though not when a launcher reads them.
	terseFlags       = wordSet("-p -P -k -t -a")
	launchers        = wordSet("npx bunx uvx uv docker podman")
	launcherSwitches = wordSet("-y --yes -q -i -t -it --rm --init")
)

// argSecrets returns the credentials in each argument of a command.
func argSecrets(command string, args []string) [][]secret {
	found := make([][]secret, len(args))
	own := launcherArgs(command, args)
	for i, arg := range args {
		flag := ""
		if i > 0 && flagName.MatchString(args[i-1]) && !strings.HasPrefix(arg, "--") {
			flag = args[i-1]
		}
		switch {
		case terseFlags[flag] && (i < own || flagName.MatchString(arg)):
			found[i] = flagSecrets("", arg)
		case i > own && endsWithName(args[own:i]) && !flagName.MatchString(arg):
			found[i] = namedSecrets(args[i-1], arg)
		default:
			found[i] = flagSecrets(flag, arg)
		}
	}
	return found
}

// launcherArgs counts the arguments that a launcher such as npx reads itself: up to the package or image.
func launcherArgs(command string, args []string) int {
	if !launchers[program(command)] {
		return 0
	}
	for i, arg := range args {
		isValue := i > 0 && flagName.MatchString(args[i-1]) && !launcherSwitches[args[i-1]]
		if !strings.HasPrefix(arg, "-") && !isValue && arg != "run" {
			return i + 1
		}
	}
	return len(args)
}

// endsWithName is for programs that take a name and its value as two arguments: --headers NAME VALUE.
func endsWithName(args []string) bool {
	if len(args) < 2 {
		return false
	}
	flag, name := args[len(args)-2], args[len(args)-1]
	return plainName.MatchString(name) && (headerFlags[flag] || (flag == "-e" || flag == "--env") && namesSecret(name))
}

// flagSecrets judges an argument by the flag before it, which may be none.
func flagSecrets(flag, text string) []secret {
	if quoted.MatchString(text) {
		return shift(flagSecrets(flag, text[1:len(text)-1]), 1)
	}
	header, pair := headerLine.FindStringSubmatch(text), assignment.FindStringSubmatch(text)
	switch {
	case namesSecret(flag) && !strings.HasPrefix(flag, "--no-"), terseFlags[flag]:
		return namedSecrets(flag, text)
	case (flag == "-u" || flag == "--user") && strings.Contains(text, ":"):
		return namedSecrets("LOGIN", text)
	case wholeURL.MatchString(text):
		return urlSecrets(text)
	case header != nil && (headerFlags[flag] || namesSecret(header[1])):
		return shift(namedSecrets(header[1], text[len(header[0]):]), len(header[0]))
	case pair != nil && strings.HasPrefix(text, "-"):
		return shift(flagSecrets(pair[1], text[len(pair[0]):]), len(pair[0]))
	case pair != nil:
		return shift(namedSecrets(pair[1], text[len(pair[0]):]), len(pair[0]))
	case gluedPassword.MatchString(text):
		return shift(whole("PASSWORD", text[len("-p"):]), len("-p"))
	case authScheme.MatchString(text), !strings.ContainsAny(text, " \t\n") && mayBePassword(text):
		return whole(flag, text)
	default:
		return embeddedSecrets(text)
	}
}

// embeddedSecrets looks inside a text that has parts of its own: a script for sh -c, JSON, a connection string.
func embeddedSecrets(text string) (found []secret) {
	spans := shellWord.FindAllStringIndex(text, -1)
	if len(spans) < 2 || jsonStart.MatchString(text) {
		if namesAnySecret(pairName, text) || isRandom(text) || login.MatchString(imageDigest.ReplaceAllString(text, "")) {
			return whole("", text)
		}
		return nil
	}
	if namesAnySecret(spacedPairName, text) {
		return whole("", text)
	}
	words := make([]string, len(spans))
	for i, span := range spans {
		words[i] = text[span[0]:span[1]]
	}
	for i, secrets := range argSecrets(words[0], words) {
		found = append(found, shift(secrets, spans[i][0])...)
	}
	return found
}

func namesAnySecret(pairs *regexp.Regexp, text string) bool {
	return slices.ContainsFunc(pairs.FindAllStringSubmatch(text, -1), func(m []string) bool { return namesSecret(m[1]) })
}
