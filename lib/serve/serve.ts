import { once } from "node:events";
import { opendirSync } from "node:fs";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { AptboxError, blame, systemCode } from "../base/errors.ts";
import { type JobOptions, status, warn } from "../base/job.ts";
import { printableLine, respond, sendStatus } from "./respond.ts";

/** What {@linkcode serveFolder} takes. The signal stops the server; each request is a status event. */
export interface ServeOptions extends JobOptions {
  /** The folder to serve. */
  readonly folder: string;
  /** The address to listen on. Default: 127.0.0.1. */
  readonly host?: string;
  /** The port, or 0 for any free one. Default: 8080. */
  readonly port?: number;
}

/** A server that is listening. */
export interface RunningServer {
  /** Its address, with a final slash. */
  readonly url: string;
  /** The port that it got. */
  readonly port: number;
  /** Resolves once it has stopped. */
  readonly closed: Promise<void>;
  /** Stops it, cutting off requests under way. */
  close(): Promise<void>;
}

const LISTEN_FAULTS: Readonly<Record<string, readonly [reason: string, hint: string]>> = {
  EADDRINUSE: ["the port is in use", "Choose another port, or port 0 for any free one."],
  EACCES: ["permission denied", "Choose a port above 1023."],
  EADDRNOTAVAIL: ["this machine has no such address", "Use 127.0.0.1, or 0.0.0.0 for all."],
};

/**
 * Serves a folder over HTTP, with ranges and conditional requests. Nothing outside the folder is
 * served, even through a link, and nothing whose name starts with a dot. Below `/snapshots/TIME/`
 * is the repository as it stood then.
 *
 * @example
 * ```ts
 * import { serveFolder } from "@aptbox/aptbox/serve";
 *
 * const server = await serveFolder({ folder: "testdata", port: 0 });
 * console.log(server.url);
 * await server.close();
 * ```
 */
export async function serveFolder(options: ServeOptions): Promise<RunningServer> {
  const { folder, host = "127.0.0.1", signal } = options;
  signal?.throwIfAborted();
  try {
    opendirSync(folder).closeSync();
  } catch (error) {
    throw blame(error, folder);
  }
  const server = createServer((request, response) => handle(options, request, response));
  const port = await listen(server, host, options.port ?? 8080);
  const closed = new Promise<void>((resolve) => server.once("close", resolve));
  function close(): Promise<void> {
    signal?.removeEventListener("abort", close);
    if (server.listening) server.close();
    server.closeAllConnections();
    return closed;
  }
  if (signal?.aborted) await close();
  else signal?.addEventListener("abort", close);
  return { url: `http://${authority(host, port)}/`, port, closed, close };
}

async function listen(server: Server, host: string, port: number): Promise<number> {
  try {
    await once(server.listen(port, host), "listening");
    return (server.address() as AddressInfo).port;
  } catch (cause) {
    const [reason, hint] = LISTEN_FAULTS[systemCode(cause) ?? ""] ?? [(cause as Error).message];
    throw new AptboxError("network", `cannot listen on ${authority(host, port)}: ${reason}`, {
      hint,
      cause,
    });
  }
}

async function handle(
  options: ServeOptions,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const line = printableLine(request);
  try {
    await respond(options.folder, request, response, options);
  } catch (error) {
    const code = systemCode(error);
    if (response.headersSent) response.destroy();
    else sendStatus(response, code === "ENOENT" ? 404 : code === "EACCES" ? 403 : 500);
    warn(options, `${line}: ${code ?? (error as Error).message}`);
  }
  status(options, `${response.statusCode} ${line}`);
}

function authority(host: string, port: number): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}
