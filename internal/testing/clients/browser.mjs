// Stands in for a browser: notes that it was opened, signs the person in, and follows the redirect back to the client.
// Usage: browser.mjs LOG EMAIL URL
import { appendFileSync } from "node:fs";
import { signIn } from "../interop/browser.mjs";

const [log, email, page] = process.argv.slice(2);
appendFileSync(log, `${page}\n`);
const callback = await signIn(new URL(page), email);
const reply = await fetch(callback);
await reply.text();
