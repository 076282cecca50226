/**
 * Does what a person does in a browser on oidc-provider's pages: signs in, and consents.
 * @param {URL} start the authorization URL
 * @param {string} email
 * @returns {Promise<URL>} the redirect back to the client
 */
export async function signIn(start, email) {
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
    const prompt = /name="prompt" value="(\w+)"/.exec(page)?.[1];
    const location = reply.headers.get("location");
    if (!prompt && !location) throw new Error(`the issuer answered ${reply.status}: ${page}`);
    form = prompt ? new URLSearchParams({ prompt, login: email, password: "any" }) : undefined;
    url = new URL(location ?? url, url);
  }
  throw new Error("the sign-in never ended");
}
