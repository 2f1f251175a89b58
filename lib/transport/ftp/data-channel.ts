// Data only ever comes from the host at the other end of the command connection.

import { once } from "node:events";
import { type AddressInfo, createServer, isIPv6, type Socket } from "node:net";
import { sleep } from "../../base/concurrency.ts";
import { transientFault } from "../fetch-error.ts";
import { Connection } from "../net/connection.ts";
import { dial, type DialOptions } from "../net/dial.ts";
import { socketFault } from "../net/socket-fault.ts";
import type { FtpControl } from "./control.ts";
import { passivePort } from "./reply.ts";

export interface DataChannel {
  /** The connection, to be asked for once the server has accepted RETR. */
  connected(): Connection | Promise<Connection>;
  close(): void;
}

/** Prepares a data connection. A server that refuses passive mode is tried in active mode. */
export async function openDataChannel(
  control: FtpControl,
  passive: boolean,
  options: DialOptions,
): Promise<DataChannel> {
  const host = plainAddress(control.connection.socket.remoteAddress);
  const extended = options.settings.boolean("ForceExtended", false) || isIPv6(host);
  const reply = passive ? await control.ask(extended ? "EPSV" : "PASV") : undefined;
  if (!reply || reply.code >= 500) return listen(control, host, extended, options);
  const socket = await dial({ host, port: passivePort(reply) }, options);
  const data = new Connection(socket, options.settings.timeout);
  return { connected: () => data, close: () => data.destroy() };
}

async function listen(
  control: FtpControl,
  peer: string,
  extended: boolean,
  { settings: { timeout }, signal }: DialOptions,
): Promise<DataChannel> {
  const host = plainAddress(control.connection.socket.localAddress);
  const arrival = Promise.withResolvers<Connection>();
  const closing = new AbortController();
  let data: Connection | undefined;
  const server = createServer((socket: Socket) => {
    if (data || plainAddress(socket.remoteAddress) !== peer) socket.destroy();
    else arrival.resolve(data = new Connection(socket, timeout));
  });
  function close(): void {
    closing.abort();
    server.close();
    data?.destroy();
  }
  async function timeOut(): Promise<never> {
    await sleep(timeout, AbortSignal.any([signal, closing.signal]));
    throw transientFault("timed out: the server opened no data connection", {
      hint: "Active mode seldom passes a firewall. Set Acquire::ftp::Passive.",
    });
  }
  try {
    await once(server.listen(0, host), "listening").catch((error) => {
      throw socketFault("cannot listen for the data connection", error);
    });
    const { port } = server.address() as AddressInfo;
    await control.demand(
      extended
        ? `EPRT |${isIPv6(host) ? 2 : 1}|${host}|${port}|`
        : `PORT ${host.replaceAll(".", ",")},${port >> 8},${port & 0xff}`,
    );
    return { connected: () => Promise.race([arrival.promise, timeOut()]), close };
  } catch (error) {
    close();
    throw error;
  }
}

function plainAddress(address: string | undefined): string {
  if (address === undefined) throw transientFault("the server closed the connection");
  return address.replace(/^::ffff:(?=\d+\.)/i, "");
}
