// Runs oidc-provider on loopback as an authorization server that signs in any email, and prints its URL.
// --first-token-seconds N shortens the life of the access token that a sign-in gives, so that the client must refresh.
import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { parseArgs } from "node:util";
import Provider from "oidc-provider";

const HOUR = 3600;
const flags = parseArgs({ options: { "first-token-seconds": { type: "string" } } }).values;
const firstTokenSeconds = Number(flags["first-token-seconds"] ?? HOUR);

const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const address = /** @type {import("node:net").AddressInfo} */ (server.address());
const url = `http://127.0.0.1:${address.port}`;
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });

const provider = new Provider(url, {
  jwks: { keys: [{ ...privateKey.export({ format: "jwk" }), kid: "only" }] },
  cookies: { keys: ["only for tests"] },
  claims: { openid: ["sub"], email: ["email", "email_verified"] },
  findAccount: (_ctx, sub) => ({ accountId: sub, claims: () => ({ sub, email: sub, email_verified: true }) }),
  extraTokenClaims: (_ctx, token) => ("accountId" in token ? { email: token.accountId } : undefined),
  pkce: { required: () => true },
  ttl: { AccessToken: (ctx) => (ctx.oidc.params?.grant_type === "refresh_token" ? HOUR : firstTokenSeconds) },
  features: {
    registration: { enabled: true },
    resourceIndicators: {
      enabled: true,
      getResourceServerInfo: (_ctx, resource) => ({ scope: "email", audience: resource, accessTokenFormat: "jwt" }),
    },
  },
});
provider.on("grant.success", (ctx) => console.log(`granted ${ctx.oidc.params?.grant_type}`));
server.on("request", provider.callback());
console.log(`issuer ${url}`);
