// What both generations of the SDK's client check of server-everything, which Tollgate serves as "everything".
import assert from "node:assert/strict";
import { EventEmitter, on } from "node:events";

/**
 * @typedef {import("@modelcontextprotocol/sdk/client/index.js").Client | import("@modelcontextprotocol/client").Client} Client
 * @typedef {{name: string, arguments: Record<string, string | number>}} Call
 * @typedef {{progress: number, total?: number}} Progress
 *
 * @typedef {object} Dialect what each generation does in its own way
 * @property {(call: Call, onprogress: (progress: Progress) => void) => Promise<object>} callWithProgress
 * @property {(call: Call) => Promise<object>} callWithLogs
 * @property {(uri: string) => Promise<object>} subscribe
 */

const PATIENCE_MS = 20_000;

export const capabilities = { elicitation: { form: {} }, sampling: {}, roots: {} };
export const answers = {
  elicitation: /** @type {const} */ ({ action: "accept", content: { name: "Ana Lima" } }),
  sampling: /** @type {const} */ ({ role: "assistant", model: "tiny", content: { type: "text", text: "A sampled reply" } }),
  roots: { roots: [{ uri: "file:///project", name: "Project" }] },
};

/** The client emits "log" here with each log line, and "updated" with each changed resource's URI. */
export const notices = new EventEmitter();

/**
 * @param {Client} client
 * @param {Dialect} dialect
 */
export async function tour(client, dialect) {
  for (const stop of [questions, tools, progress, prompts, resources, templates, subscription, logging]) {
    await stop(client, dialect);
    console.log(`ok ${stop.name}`);
  }
}

/** @type {(name: string, args?: Call["arguments"]) => Call} */
const tool = (name, args = {}) => ({ name: `everything__${name}`, arguments: args });

/** @type {(client: Client, name: string, args?: Call["arguments"]) => Promise<string>} */
async function call(client, name, args) {
  const result = await client.callTool(tool(name, args));
  assert.ok(!result.isError, JSON.stringify(result));
  return JSON.stringify(result);
}

/**
 * Resolves once a matching notice comes, counting from now.
 * @param {"log" | "updated"} kind
 * @param {(value: string) => boolean} matches
 */
async function notice(kind, matches) {
  for await (const [value] of on(notices, kind, { signal: AbortSignal.timeout(PATIENCE_MS) })) {
    if (matches(value)) return;
  }
}

/**
 * Roots come first: until the server has them it asks on its own, in the middle of whatever call is running.
 * @param {Client} client
 */
async function questions(client) {
  assert.match(await call(client, "get-roots-list"), /file:\/\/\/project/);
  assert.match(await call(client, "trigger-elicitation-request"), /Name: Ana Lima/);
  assert.match(await call(client, "trigger-sampling-request", { prompt: "Hi" }), /A sampled reply/);
}

/** @param {Client} client */
async function tools(client) {
  assert.match(client.getInstructions() ?? "", /Everything Server/);
  assert.ok((await client.listTools()).tools.some(({ name }) => name === "everything__echo"));
  assert.match(await call(client, "echo", { message: "héllo" }), /Echo: héllo/);
  assert.match(await call(client, "get-structured-content", { location: "Chicago" }), /"structuredContent":\{"temperature":36/);
  assert.match(await call(client, "get-tiny-image"), /"data":"iVBORw0KGgo/);
}

/** @type {(client: Client, dialect: Dialect) => Promise<void>} */
async function progress(_client, dialect) {
  /** @type {string[]} */
  const seen = [];
  const slow = tool("trigger-long-running-operation", { duration: 0.9, steps: 3 });
  await dialect.callWithProgress(slow, ({ progress, total }) => {
    // SDK 2.x also reports each round of questions, such as Tollgate's for roots, as progress with no total.
    if (total !== undefined) seen.push(`${progress}/${total}`);
  });
  // The last comes with the result, and the SDK drops it if it reads both at once.
  assert.deepEqual(seen.slice(0, 2), ["1/3", "2/3"]);
}

/** @param {Client} client */
async function prompts(client) {
  assert.ok((await client.listPrompts()).prompts.some(({ name }) => name === "everything__args-prompt"));
  assert.match(JSON.stringify(await client.getPrompt({ name: "everything__args-prompt", arguments: { city: "Lisbon" } })), /Lisbon/);
  const { completion } = await client.complete({
    ref: { type: "ref/prompt", name: "everything__completable-prompt" },
    argument: { name: "name", value: "" },
    context: { arguments: { department: "Sales" } },
  });
  assert.deepEqual(completion.values, ["David", "Eve", "Frank"]);
}

/** @type {(client: Client, uri: string) => Promise<string>} */
async function read(client, uri) {
  assert.match(uri, /^demo:\/\/everything\//);
  const [content] = (await client.readResource({ uri })).contents;
  assert.equal(content.uri, uri);
  return "text" in content ? content.text : atob(content.blob);
}

/** @param {Client} client */
async function resources(client) {
  assert.match(await read(client, (await client.listResources()).resources[0].uri), /Everything Server/);
  const link = /"uri":"([^"]+)"/.exec(await call(client, "get-resource-links", { count: 1 }))?.[1] ?? "";
  assert.match(await read(client, link), /^Resource 1: /);
}

/** @param {Client} client */
async function templates(client) {
  const [{ uriTemplate }] = (await client.listResourceTemplates()).resourceTemplates;
  assert.match(await read(client, uriTemplate.replace("{resourceId}", "7")), /^Resource 7: /);
  const { completion } = await client.complete({ ref: { type: "ref/resource", uri: uriTemplate }, argument: { name: "resourceId", value: "7" } });
  assert.deepEqual(completion.values, ["7"]);
}

/** @type {(client: Client, dialect: Dialect) => Promise<void>} */
async function subscription(client, dialect) {
  const [{ uri }] = (await client.listResources()).resources;
  await dialect.subscribe(uri);
  await Promise.all([notice("updated", (updated) => updated === uri), call(client, "toggle-subscriber-updates")]);
  await call(client, "toggle-subscriber-updates");
}

/** @type {(client: Client, dialect: Dialect) => Promise<void>} */
async function logging(client, dialect) {
  await Promise.all([notice("log", (line) => /level.message/.test(line)), dialect.callWithLogs(tool("toggle-simulated-logging"))]);
  await call(client, "toggle-simulated-logging");
}
