package clientconfig

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

const generated = "9f8a7b6c5d4e3f2a1b0c9d8e"

// hidden converts the entry, and fails if a credential is anywhere in the result.
func hidden(t *testing.T, entry string) Result {
	t.Helper()
	result := convert(t, one(entry))
	if all := fmt.Sprintf("%+v", result); strings.Contains(strings.ToLower(all), "sesame") || strings.Contains(strings.ToLower(all), generated) {
		t.Errorf("a credential is in %s", all)
	}
	return result
}

func TestCredentialsInArgumentsBecomeVariables(t *testing.T) {
	// Arguments are separated by |. An empty want means no change.
	for _, c := range []struct{ command, args, want string }{
		{"x", "--token=sesame|--api-key|sesame|--verbose", "--token=«S_TOKEN»|--api-key|«S_API_KEY»|--verbose"},
		{"x", "--password|-sesame|--password|sesame", "--password|«S_PASSWORD»|--password|«S_PASSWORD_2»"},
		{"x", "postgres://ana:se/s@me#sesame@db:5432/app?sslmode=require", "postgres://ana:«S_PASSWORD»@db:5432/app?sslmode=require"},
		{"x", "--db=redis://:sesame@db", "--db=redis://:«S_PASSWORD»@db"},
		{"x", "jdbc:sqlserver://db;user=sa;password=sesame", "jdbc:sqlserver://db;user=sa;password=«S_PASSWORD»"},
		{"x", "Server=db;Password=sesame", "Server=«S_SERVER»"},
		{"x", "ana:sesame@tcp(db)/app", "«S_SECRET»"},
		{"x", `--config|{"apiKey": "sesame"}`, "--config|«S_SECRET»"},
		{"x", "--header|Authorization: Bearer sesame", "--header|Authorization: Bearer «S_AUTHORIZATION»"},
		{"uvx", "proxy|--headers|X-Id|sesame|-e|TOKEN|sesame", "proxy|--headers|X-Id|«S_X_ID»|-e|TOKEN|«S_TOKEN»"},
		{"x", generated + "|Sesame42!|-u|ana:sesame", "«S_SECRET»|«S_SECRET_2»|-u|«S_LOGIN»"},
		{"npx", "-y|pkg|-p|sesame|-t|stdio", "-y|pkg|-p|«S_SECRET»|-t|stdio"},
		{"sh", "-c|cd /srv && KEY=sesame run --token 'open sesame'", "-c|cd /srv && KEY=«S_KEY» run --token '«S_TOKEN»'"},
		{"sh", "-c|MODE=dev run --token sesame", "-c|MODE=dev run --token «S_TOKEN»"},
		{"docker", "run|-e|X_Y=sesame|-e|TOKEN|--env=PW=sesame|-e|LOG_LEVEL=info|img", "run|-e|X_Y=«S_X_Y»|-e|TOKEN|--env=PW=«S_PW»|-e|LOG_LEVEL=info|img"},
		{"docker", "run|-p|80:80|-v|/a:/b|-t|ghcr.io/a/b:v1.2|--mount|type=bind,src=/a,dst=/b", ""},
		{"npx", "-p|pkg|@modelcontextprotocol/server-filesystem|@upstash/context7-mcp@1.0.14|/Users/ana/Documents2024", ""},
		{"x", "--max-tokens|4000|--token-file|/etc/t|--auth-type|oauth|--no-auth|serve", ""},
	} {
		t.Run(c.args, func(t *testing.T) {
			args, _ := json.Marshal(strings.Split(c.args, "|"))
			got := load(t, hidden(t, fmt.Sprintf(`{"command": %q, "args": %s}`, c.command, args)), nil)[0].Args
			if c.want == "" {
				c.want = c.args
			}
			equal(t, strings.Join(got, "|"), c.want)
		})
	}
}

func TestNamedValuesAreCredentialsUnlessPlainlyNot(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"API_KEY", "sesame", "«S_API_KEY»"},
		{"PIN", "1234", "«S_PIN»"},
		{"UNKNOWN", "sesame", "«S_UNKNOWN»"},
		{"PROJECT", generated, "«S_PROJECT»"},
		{"Authorization", "Bearer sesame", "Bearer «S_AUTHORIZATION»"},
		{"Authorization", "Bearer\u00a0sesame", "Bearer «S_AUTHORIZATION»"},
		{"Authorization", "open sesame", "«S_AUTHORIZATION»"},
		{"Authorization", "Bearer ${input:api-key}", "Bearer «INPUT_API_KEY»"},
		{"DATABASE_URL", "mysql://ana:sesame@db/app", "mysql://ana:«S_PASSWORD»@db/app"},
		{"KEY", "${env:A}:${B}", "«A»:«B»"},
		{"KEY", "${A}:sesame", "«A»«S_KEY»"},
		{"KEY", "${A:-sesame}", "«A»"},
		{"KEY", "${env:TOLLGATE_ADMIN_KEY}", "«MCP_TOLLGATE_ADMIN_KEY»"},
		{"NOTES", "${userHome}/notes", "«HOME»/notes"},
		{"DIR", "${workspaceFolder}${/}src", "«WORKSPACE_FOLDER»«PATH_SEPARATOR»src"},
		{"TITLE", "$${A}", "«DOLLAR_SIGN»«A»"},
		{"GOOGLE_APPLICATION_CREDENTIALS", "/etc/key.json", "/etc/key.json"},
		{"AGENT_NUMBER", "007", "007"},
		{"AWS_REGION", "eu-west-1", "eu-west-1"},
	} {
		t.Run(c.name+"="+c.text, func(t *testing.T) {
			want, field := pairs{c.name: c.want}, fmt.Sprintf("{%q: %q}", c.name, c.text)
			equal(t, load(t, hidden(t, `{"command": "x", "env": `+field+`}`), nil)[0].Env, want)
			equal(t, load(t, hidden(t, `{"url": "http://a", "headers": `+field+`}`), nil)[0].Headers, want)
		})
	}
}

func TestURLIsWholeAgainOnceItsVariablesAreSet(t *testing.T) {
	for address, env := range map[string]pairs{
		"https://a.example/mcp?api_key=sesame%2B;x&transport=sse&x=sesame": {"S_API_KEY": "sesame%2B;x", "S_SECRET": "sesame"},
		"https://sesame:sesame@a.example/mcp":                              {"S_USERINFO": "sesame:sesame"},
		"https://a.example/s/" + generated + "/mcp":                        {"S_URL_KEY": generated},
		"http://[::1]:8080/@scope/name/v1/mcp":                             {},
	} {
		t.Run(address, func(t *testing.T) {
			result := hidden(t, fmt.Sprintf(`{"url": %q}`, address))
			equal(t, load(t, result, env)[0].URL, address)
			equal(t, len(result.Variables), len(env))
		})
	}
}

func TestVariablesAreUniqueAndSayWhereTheyWere(t *testing.T) {
	result := convert(t, `{"servers": {
		"a": {"command": "x", "env": {"KEY": "sesame"}},
		"tollgate": {"command": "x", "args": ["${A_KEY:-x}", "--key=sesame"]},
		"7": {"url": "${env:A_KEY}", "headers": {"Authorization": "Basic sesame"}}}}`)
	equal(t, result.Variables, []Variable{
		{"A_KEY_2", "the value", []Place{{2, "a", "env.KEY"}}},
		{"A_KEY", "as in the client's environment", []Place{{3, "tollgate", "args[0] (its default there is dropped)"}, {4, "7", "url"}}},
		{"MCP_TOLLGATE_KEY", "the value of --key", []Place{{3, "tollgate", "args[1]"}}},
		{"MCP_7_AUTHORIZATION", "the text after Basic", []Place{{4, "7", "headers.Authorization"}}},
	})
}
