// Loaded with --import before server-everything, which listens on every interface, has no setting against it, and
// offers a tool that shows its environment. This gives it a free port on loopback instead, and prints the URL.
import { Server } from "node:http";

/** @type {(this: Server, port: number, host: string, listening: () => void) => Server} */
const listen = Server.prototype.listen;

Server.prototype.listen = function () {
  return listen.call(this, 0, "127.0.0.1", () => {
    const { address, port } = /** @type {import("node:net").AddressInfo} */ (this.address());
    console.log(`bound to http://${address}:${port}`);
  });
};
