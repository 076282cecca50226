// Runs emulate's Google, GitHub and Microsoft on loopback, each with an account for Ana, and prints their URLs.
import { once } from "node:events";
import { createServer } from "node:net";
import { createEmulator } from "emulate";

const email = "ana@example.com";
const seed = {
  google: { users: [{ email, hd: "example.com" }] },
  github: { users: [{ login: "ana", email }] },
  microsoft: { users: [{ email }] },
};

/**
 * An emulator must know its URL before it listens.
 * @returns {Promise<number>}
 */
async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (probe.address());
  await once(probe.close(), "close");
  return port;
}

for (const service of /** @type {const} */ (["google", "github", "microsoft"])) {
  const port = await freePort();
  const baseUrl = `http://127.0.0.1:${port}`;
  await createEmulator({ service, port, baseUrl, seed, hostname: "127.0.0.1" });
  console.log(`${service} ${baseUrl}`);
}
