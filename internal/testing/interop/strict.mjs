// Takes the built-in issuer through its paces with oauth4webapi, which refuses whatever strays from the RFCs.
// Usage: strict.mjs URL API_KEY
import assert from "node:assert/strict";
import * as oauth from "oauth4webapi";
import { signIn } from "./browser.mjs";

const [url, key] = process.argv.slice(2);
const resource = `${url}/mcp`;
const redirect_uri = "http://127.0.0.1/callback";
const insecure = { [oauth.allowInsecureRequests]: true };
const forResource = { ...insecure, additionalParameters: { resource } };

const described = await oauth.resourceDiscoveryRequest(new URL(resource), insecure);
const { authorization_servers } = await oauth.processResourceDiscoveryResponse(new URL(resource), described);
const issuer = new URL(String(authorization_servers?.[0]));
const discovered = await oauth.discoveryRequest(issuer, { ...insecure, algorithm: "oauth2" });
const server = await oauth.processDiscoveryResponse(issuer, discovered);

/**
 * Checks an access token as RFC 9068 tells a resource to, and returns the status that Tollgate gives it.
 * @param {string} token
 * @returns {Promise<number>}
 */
async function use(token) {
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json", accept: "application/json" };
  const request = new Request(resource, { method: "POST", headers, body: '{"jsonrpc":"2.0","id":1,"method":"ping"}' });
  await oauth.validateJwtAccessToken(server, request, resource, insecure);
  return (await fetch(request)).status;
}

const methods = { none: oauth.None, client_secret_basic: oauth.ClientSecretBasic, client_secret_post: oauth.ClientSecretPost };
for (const [method, prove] of Object.entries(methods)) {
  const metadata = { redirect_uris: [redirect_uri], token_endpoint_auth_method: method };
  const registered = await oauth.dynamicClientRegistrationRequest(server, metadata, insecure);
  const client = await oauth.processDynamicClientRegistrationResponse(registered);
  const proof = prove(String(client.client_secret));

  const verifier = oauth.generateRandomCodeVerifier();
  const state = oauth.generateRandomState();
  const page = new URL(String(server.authorization_endpoint));
  page.search = String(new URLSearchParams({
    response_type: "code",
    client_id: client.client_id,
    code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
    code_challenge_method: "S256",
    redirect_uri,
    resource,
    state,
  }));
  const answer = oauth.validateAuthResponse(server, client, await signIn(page, key), state);
  const granted = await oauth.authorizationCodeGrantRequest(server, client, proof, answer, redirect_uri, verifier, forResource);
  const first = await oauth.processAuthorizationCodeResponse(server, client, granted);
  assert.equal(await use(first.access_token), 200);

  /** @param {oauth.TokenEndpointResponse} tokens */
  const refresh = async (tokens) => {
    const reply = await oauth.refreshTokenGrantRequest(server, client, proof, String(tokens.refresh_token), forResource);
    return oauth.processRefreshTokenResponse(server, client, reply);
  };
  const second = await refresh(first);
  assert.equal(await use(second.access_token), 200);

  await oauth.processRevocationResponse(await oauth.revocationRequest(server, client, proof, String(second.refresh_token), insecure));
  assert.equal(await use(second.access_token), 401);
  await assert.rejects(refresh(second), { error: "invalid_grant" });
  console.log(`${method} passed`);
}
