/**
 * Does what a person does in a browser on the pages of oidc-provider or of Tollgate: signs in, and consents.
 * @param {URL} start the authorization URL
 * @param {string} login an email for oidc-provider, and an API key for Tollgate
 * @returns {Promise<URL>} the redirect back to the client
 */
export async function signIn(start, login) {
  /** @type {Map<string, string>} */
  const cookies = new Map();
  /** @type {URLSearchParams | undefined} */
  let form;
  for (let url = start, step = 0; step < 20; step++) {
    if (url.origin !== start.origin) return url;
    const cookie = [...cookies.values()].join("; ");
    const reply = await fetch(url, { method: form ? "POST" : "GET", body: form, headers: { cookie }, redirect: "manual" });
    for (const line of reply.headers.getSetCookie()) cookies.set(line.split("=")[0], line.split(";")[0]);
    const page = await reply.text();
    const next = reply.headers.get("location") ?? /<form[^>]* action="([^"]+)"/.exec(page)?.[1];
    if (!next || reply.status >= 400) throw new Error(`the issuer answered ${reply.status}: ${page}`);
    form = fill(page, login);
    url = new URL(next, url);
  }
  throw new Error("the sign-in never ended");
}

/**
 * @param {string} page
 * @param {string} login
 * @returns {URLSearchParams | undefined} what the page's form is to send, if it has one
 */
function fill(page, login) {
  const hidden = (/** @type {string} */ name) => new RegExp(`name="${name}" value="([^"]+)"`).exec(page)?.[1];
  const prompt = hidden("prompt");
  const flow = hidden("flow");
  const account = hidden("account");
  if (prompt) return new URLSearchParams({ prompt, login, password: "any" });
  if (flow && account) return new URLSearchParams({ flow, account, do: "allow" });
  if (flow) return new URLSearchParams({ flow, key: login, do: "key" });
}
