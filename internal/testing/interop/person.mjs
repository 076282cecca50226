import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { signIn } from "./browser.mjs";

/** @import { OAuthClientInformationMixed, OAuthTokens } from "@modelcontextprotocol/sdk/shared/auth.js" */

/** What an application gives either SDK as its OAuthClientProvider: storage, and a person with a browser. */
export class Person {
  /** Nothing listens here: the browser stops at the redirect. */
  redirectUrl = "http://127.0.0.1/callback";
  clientMetadata = {
    redirect_uris: [this.redirectUrl],
    token_endpoint_auth_method: "none",
    grant_types: ["authorization_code", "refresh_token"],
  };
  /** What the issuer sent back, once the person has signed in. */
  callback = new URLSearchParams();

  #email;
  #verifier = "";
  /** @type {OAuthClientInformationMixed | undefined} */
  #registration;
  /** @type {OAuthTokens | undefined} */
  #tokens;

  /** @param {string} email */
  constructor(email) {
    this.#email = email;
  }

  clientInformation = () => this.#registration;
  tokens = () => this.#tokens;
  codeVerifier = () => this.#verifier;
  saveClientInformation = (/** @type {OAuthClientInformationMixed} */ saved) => void (this.#registration = saved);
  saveTokens = (/** @type {OAuthTokens} */ saved) => void (this.#tokens = saved);
  saveCodeVerifier = (/** @type {string} */ saved) => void (this.#verifier = saved);

  /** @param {URL} page */
  async redirectToAuthorization(page) {
    assert.equal(this.callback.size, 0, "the person was asked to sign in a second time");
    assert.equal(page.searchParams.get("code_challenge_method"), "S256");
    this.callback = (await signIn(page, this.#email)).searchParams;
  }

  /**
   * Waits until the access token is over, and checks that Tollgate refuses it for that reason.
   * @param {URL} endpoint
   */
  async outliveToken(endpoint) {
    assert.ok(this.#tokens?.expires_in);
    await sleep(this.#tokens.expires_in * 1000);
    const reply = await fetch(endpoint, { method: "POST", headers: { authorization: `Bearer ${this.#tokens.access_token}` } });
    assert.equal(reply.status, 401);
    assert.match(await reply.text(), /expired/);
  }
}
