// The SDK's 2.x client signs in and tours the server in revision 2026-07-28.
import assert from "node:assert/strict";
import { Client, LOG_LEVEL_META_KEY, StreamableHTTPClientTransport, UnauthorizedError } from "@modelcontextprotocol/client";
import { email, outliveToken, url } from "./options.mjs";
import { Person } from "./person.mjs";
import { answers, capabilities, notices, tour } from "./tour.mjs";

const person = new Person(email);
const newClient = () => new Client({ name: "sdk-2", version: "1" }, { capabilities, versionNegotiation: { mode: { pin: "2026-07-28" } } });

const refused = new StreamableHTTPClientTransport(url, { authProvider: person });
await assert.rejects(newClient().connect(refused), UnauthorizedError);
await refused.finishAuth(person.callback);
if (outliveToken) await person.outliveToken(url);

const client = newClient();
client.setRequestHandler("elicitation/create", () => answers.elicitation);
client.setRequestHandler("sampling/createMessage", () => answers.sampling);
client.setRequestHandler("roots/list", () => answers.roots);
client.setNotificationHandler("notifications/message", ({ params }) => void notices.emit("log", params.data));
client.setNotificationHandler("notifications/resources/updated", ({ params }) => void notices.emit("updated", params.uri));
await client.connect(new StreamableHTTPClientTransport(url, { authProvider: person }));

await tour(client, {
  callWithProgress: (params, onprogress) => client.callTool(params, { onprogress }),
  callWithLogs: (params) => client.callTool({ ...params, _meta: { [LOG_LEVEL_META_KEY]: "debug" } }),
  subscribe: (uri) => client.listen({ resourceSubscriptions: [uri] }),
});
await client.close();
