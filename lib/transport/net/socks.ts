import { concatBytes, readAll } from "../../base/bytes.ts";
import { encodeText } from "../../base/text.ts";
import { permanentFault, transientFault } from "../fetch-error.ts";
import type { Credentials } from "../uri.ts";
import type { Connection } from "./connection.ts";
import { asciiHost, type Endpoint } from "./dial.ts";

const VERSION = 5;
const NO_LOGIN = 0;
const PASSWORD = 2;
const CONNECT = 1;
const IPV4 = 1;
const NAME = 3;
const FAILURES = [
  "general failure",
  "not allowed",
  "the network is unreachable",
  "the host is unreachable",
  "connection refused",
  "timed out",
];

/** Has a SOCKS5 proxy resolve the name and connect to it (RFC 1928 and 1929). */
export async function socksConnect(
  proxy: Connection,
  to: Endpoint,
  login: Credentials | undefined,
): Promise<void> {
  const read = (length: number) => readAll(proxy.reader.readRun(length));
  proxy.send(Uint8Array.from(login ? [VERSION, 2, NO_LOGIN, PASSWORD] : [VERSION, 1, NO_LOGIN]));
  const [version, method] = await read(2);
  if (version !== VERSION) throw permanentFault("the proxy does not speak SOCKS5");
  if (login && method === PASSWORD) {
    proxy.send(concatBytes([Uint8Array.of(1), counted(login.user), counted(login.password)]));
    if ((await read(2))[1] !== 0) throw permanentFault("the SOCKS proxy refused the login");
  } else if (method !== NO_LOGIN) throw permanentFault("the SOCKS proxy wants a login");

  const port = Uint8Array.of(to.port >> 8, to.port & 0xff);
  const command = Uint8Array.of(VERSION, CONNECT, 0, NAME);
  proxy.send(concatBytes([command, counted(asciiHost(to.host)), port]));
  const [, status, , addressType] = await read(4);
  if (status !== 0) {
    const why = FAILURES[status - 1] ?? `status ${status}`;
    throw transientFault(`the SOCKS proxy cannot connect: ${why}`, { unreachable: true });
  }
  const addressLength = addressType === NAME ? (await read(1))[0] : addressType === IPV4 ? 4 : 16;
  await read(addressLength + port.length);
}

function counted(text: string): Uint8Array {
  const bytes = encodeText(text);
  if (bytes.length > 255) throw permanentFault("SOCKS takes no name or password over 255 bytes");
  return Uint8Array.of(bytes.length, ...bytes);
}
