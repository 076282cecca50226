package clientconfig

import (
	"regexp"
	"strings"
)

var (
	// flagName matches -k and --api-key.
	flagName = regexp.MustCompile(`^--?[A-Za-z][\w.-]*$`)
	// assignment matches the start of KEY=value and --key=value.
	assignment = regexp.MustCompile(`^(-{0,2}[A-Za-z_][\w.-]*)=`)
	// headerLine matches the start of "Name: value".
	headerLine = regexp.MustCompile(`^([\w-]+):\s*`)
	// pairName matches a name before a colon or an equals sign, as in JSON or a connection string.
	pairName = regexp.MustCompile(`([\w-]+)\\?["']?\s*[:=]`)
	// spacedPairName matches "password: x" or "password = x", where no single word shows what x is.
	spacedPairName = regexp.MustCompile(`(?:^|[\s;])([\w-]+)\s*[:=]\s`)
	// shellWord matches a word of a command line, in which quotes may hold spaces.
	shellWord = regexp.MustCompile(`(?:"[^"]*"|'[^']*'|\S)+`)
	quoted    = regexp.MustCompile(`^"[^"]*"$|^'[^']*'$`)
	jsonStart = regexp.MustCompile(`^\s*[{\[]`)
	// login matches a user and password, or a query, in a text that is not just a URL.
	login = regexp.MustCompile(`^[\w.-]+:[^\s@]+@[A-Za-z][\w-]*[.:(/]|://[^\s/]+@|://\S+\?\S+=`)
	// gluedPassword matches the -pPASSWORD of database clients.
	gluedPassword = regexp.MustCompile(`^-p[^=]*[A-Z\d]`)

	headerFlags = wordSet("-H --header --headers")
	envFlags    = wordSet("-e --env")
	userFlags   = wordSet("-u --user")
	// terseFlags often stand for a password, key or token, though not when a launcher reads them.
	terseFlags = wordSet("-p -P -k -t -a")
	// launchers fetch a program and run it. launcherSwitches are those of their flags that take no value.
	launchers        = wordSet("npx bunx uvx uv docker podman")
	launcherSwitches = wordSet("-y --yes -q -i -t -it --rm --init")
)

// argSecrets returns the credentials in each argument of a command.
func argSecrets(command string, args []string) [][]secret {
	found := make([][]secret, len(args))
	programStart := launcherArgs(command, args)
	for i, arg := range args {
		flag := flagBefore(args, i)
		isFlag := flagName.MatchString(arg)
		isForLauncher := i < programStart
		switch {
		case terseFlags[flag] && (isForLauncher || isFlag):
			// Here the flag means something else, as -p does to docker, or it has no value.
			found[i] = flagSecrets("", arg)
		case !isForLauncher && !isFlag && endsWithName(args[programStart:i]):
			found[i] = namedSecrets(args[i-1], arg)
		default:
			found[i] = flagSecrets(flag, arg)
		}
	}
	return found
}

// flagBefore returns the flag whose value args[i] may be, or nothing.
func flagBefore(args []string, i int) string {
	if i == 0 || !flagName.MatchString(args[i-1]) || strings.HasPrefix(args[i], "--") {
		return ""
	}
	return args[i-1]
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

// endsWithName reports whether the next argument is the value of a name that these end with.
// Some programs take the two as separate arguments: --headers NAME VALUE.
func endsWithName(args []string) bool {
	if len(args) < 2 {
		return false
	}
	flag := args[len(args)-2]
	name := args[len(args)-1]
	if !plainName.MatchString(name) {
		return false
	}
	if envFlags[flag] {
		return namesSecret(name)
	}
	return headerFlags[flag]
}

// flagSecrets finds the credentials in an argument. flag is the one before it, or empty.
func flagSecrets(flag, text string) []secret {
	if quoted.MatchString(text) {
		return shift(flagSecrets(flag, text[1:len(text)-1]), 1)
	}

	// The flag may say what the argument is.
	takesSecret := namesSecret(flag) && !strings.HasPrefix(flag, "--no-")
	if takesSecret || terseFlags[flag] {
		return namedSecrets(flag, text)
	}
	if userFlags[flag] && strings.Contains(text, ":") {
		return namedSecrets("LOGIN", text)
	}

	// Or its own form may.
	if wholeURL.MatchString(text) {
		return urlSecrets(text)
	}
	if name, start, ok := leadingName(headerLine, text); ok && (headerFlags[flag] || namesSecret(name)) {
		return shift(namedSecrets(name, text[start:]), start)
	}
	if name, start, ok := leadingName(assignment, text); ok {
		if strings.HasPrefix(name, "-") {
			return shift(flagSecrets(name, text[start:]), start)
		}
		return shift(namedSecrets(name, text[start:]), start)
	}
	if gluedPassword.MatchString(text) {
		const start = len("-p")
		return shift(whole("PASSWORD", text[start:]), start)
	}

	isOneWord := !strings.ContainsAny(text, " \t\n")
	looksLikePassword := isOneWord && mayBePassword(text)
	if looksLikePassword || authScheme.MatchString(text) {
		return whole(flag, text)
	}
	return embeddedSecrets(text)
}

// leadingName returns the name that a text of the given form starts with, and where its value starts.
func leadingName(form *regexp.Regexp, text string) (name string, valueStart int, ok bool) {
	match := form.FindStringSubmatch(text)
	if match == nil {
		return "", 0, false
	}
	return match[1], len(match[0]), true
}

// embeddedSecrets looks inside a text that has parts of its own: a script for sh -c, JSON, a connection string.
func embeddedSecrets(text string) (found []secret) {
	spans := shellWord.FindAllStringIndex(text, -1)
	isCommandLine := len(spans) > 1 && !jsonStart.MatchString(text)
	if !isCommandLine {
		// Its parts cannot be told apart safely, so one credential in it makes all of it one.
		hasLogin := login.MatchString(imageDigest.ReplaceAllString(text, ""))
		if hasLogin || namesAnySecret(pairName, text) || isRandom(text) {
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

// namesAnySecret reports whether any name that pairs finds in a text is that of a credential.
func namesAnySecret(pairs *regexp.Regexp, text string) bool {
	for _, match := range pairs.FindAllStringSubmatch(text, -1) {
		if namesSecret(match[1]) {
			return true
		}
	}
	return false
}
