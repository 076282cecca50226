// Stands in for a browser: notes that it was opened, signs the person in, and follows the redirect back to the client.
// Usage: browser.mjs LOG LOGIN URL
import { appendFileSync } from "node:fs";
import { signIn } from "../interop/browser.mjs";

const [log, login, page] = process.argv.slice(2);
appendFileSync(log, `${page}\n`);
const callback = await signIn(new URL(page), login);
const reply = await fetch(callback);
await reply.text();
