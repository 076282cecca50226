// Loaded before each server. Listing tools needs no network, so a server that reaches for it is stopped.
import net from "node:net";

net.Socket.prototype.connect = () => {
  console.error("This server opens a connection at start. Remove it from servers_test.go and package.json.");
  process.exit(1);
};
