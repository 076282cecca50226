// The command line of both clients: URL EMAIL [--outlive-token].
import { parseArgs } from "node:util";

const { positionals, values } = parseArgs({ allowPositionals: true, options: { "outlive-token": { type: "boolean" } } });

export const url = new URL(positionals[0]);
export const email = positionals[1];
export const outliveToken = values["outlive-token"] ?? false;
