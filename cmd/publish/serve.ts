import { serveFolder } from "../../lib/serve/serve.ts";
import { usageError } from "../cli/arguments.ts";
import type { Command } from "../cli/command.ts";

const ADDRESS = /^(?:(?:\[([^\]]+)\]|([^:]*)):)?(\d{1,5})$/;

export const command: Command = {
  usage: ["DIR [--listen 127.0.0.1:8080]"],
  description: "Serves a folder over HTTP until Ctrl-C, and prints its address. Nothing outside " +
    "the folder is served, and no name that starts with a dot. Below /snapshots/TIME/ is the " +
    "repository as it stood then, for apt 3's --snapshot.",
  flags: [{
    name: "listen",
    value: "ADDRESS",
    help: "HOST:PORT or PORT; port 0 takes any free one (default: 127.0.0.1:8080)",
  }],
  examples: ["aptbox serve ./repo", "aptbox serve ./repo --listen 0.0.0.0:8000"],
  async run({ args, job, terminal }) {
    const [folder] = args.expect(["DIR"]);
    const server = await serveFolder({ ...job, folder, ...address(args.get("listen")) });
    terminal.print(`Serving ${folder} at ${server.url}`);
    await server.closed;
  },
};

function address(text: string | undefined): { host?: string; port?: number } {
  if (text === undefined) return {};
  const [, bracketed, host, port] = ADDRESS.exec(text) ?? [];
  if (Number(port) <= 65535) return { host: bracketed || host || undefined, port: Number(port) };
  throw usageError(`--listen takes an address such as 127.0.0.1:8080 or [::1]:80, not "${text}"`);
}
