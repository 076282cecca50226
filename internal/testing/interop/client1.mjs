// The SDK's 1.x client signs in and tours the server. A URL that ends in /sse selects the HTTP+SSE transport.
import assert from "node:assert/strict";
import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { SSEClientTransport } from "@modelcontextprotocol/sdk/client/sse.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import * as types from "@modelcontextprotocol/sdk/types.js";
import { email, outliveToken, url } from "./options.mjs";
import { Person } from "./person.mjs";
import { answers, capabilities, notices, tour } from "./tour.mjs";

const person = new Person(email);
const Transport = url.pathname.endsWith("/sse") ? SSEClientTransport : StreamableHTTPClientTransport;
const newClient = () => new Client({ name: "sdk-1", version: "1" }, { capabilities });

const refused = new Transport(url, { authProvider: person });
await assert.rejects(newClient().connect(refused), UnauthorizedError);
await refused.finishAuth(person.callback.get("code") ?? "");
if (outliveToken) await person.outliveToken(url);

const client = newClient();
client.setRequestHandler(types.ElicitRequestSchema, () => answers.elicitation);
client.setRequestHandler(types.CreateMessageRequestSchema, () => answers.sampling);
client.setRequestHandler(types.ListRootsRequestSchema, () => answers.roots);
client.setNotificationHandler(types.LoggingMessageNotificationSchema, ({ params }) => void notices.emit("log", params.data));
client.setNotificationHandler(types.ResourceUpdatedNotificationSchema, ({ params }) => void notices.emit("updated", params.uri));
await client.connect(new Transport(url, { authProvider: person }));

await tour(client, {
  callWithProgress: (params, onprogress) => client.callTool(params, undefined, { onprogress }),
  callWithLogs: (params) => client.setLoggingLevel("debug").then(() => client.callTool(params)),
  subscribe: (uri) => client.subscribeResource({ uri }),
});
await client.close();
