import { percentDecode } from "../../base/percent.ts";
import { parseBoolean } from "../../config/values.ts";
import type { Connection } from "../net/connection.ts";
import type { DialOptions } from "../net/dial.ts";
import { ConnectionPool } from "../net/pool.ts";
import type { Network } from "../network.ts";
import { HostSettings } from "../settings.ts";
import { type FetchReply, type FetchRequest, isUnchanged, type Transport } from "../transport.ts";
import { originOf, parseUri } from "../uri.ts";
import { FtpControl } from "./control.ts";
import { openDataChannel } from "./data-channel.ts";
import { type FtpRoute, logIn } from "./login.ts";
import { dateOf, ftpFault, sizeOf } from "./reply.ts";

const NO_SUCH_FILE = 550;
const RESTART_ACCEPTED = 350;
const CLOSING = 421;

/** ftp, directly or through an FTP proxy. Sessions stay logged in between files. */
export class FtpTransport implements Transport {
  readonly #network: Network;
  readonly #pool = new ConnectionPool();

  constructor(network: Network) {
    this.#network = network;
  }

  async open(request: FetchRequest): Promise<FetchReply> {
    const site = parseUri(request.uri);
    const route = {
      site,
      login: this.#network.logins.find(site),
      proxy: await this.#network.proxyFor(site),
    };
    const options = {
      settings: new HostSettings(this.#network.context, site),
      signal: request.signal,
    };
    const key = JSON.stringify([originOf(site), route.login?.user, route.login?.password]);
    const release = (connection: Connection, reusable: boolean) =>
      reusable ? this.#pool.keep(key, connection) : connection.destroy();
    return this.#pool.use(
      key,
      request.signal,
      () => logIn(route, options),
      (connection) =>
        retrieve(connection, request, route, options, (reusable) => release(connection, reusable)),
      (connection) => connection.hungUp,
    );
  }

  close(): void {
    this.#pool.close();
  }
}

async function retrieve(
  connection: Connection,
  request: FetchRequest,
  route: FtpRoute,
  options: DialOptions,
  release: (reusable: boolean) => void,
): Promise<FetchReply> {
  const control = new FtpControl(connection, options.settings.debug);
  const path = percentDecode(route.site.path);
  // SIZE and MDTM are optional, so only RETR can tell that a file is missing.
  const sizeReply = await control.ask(`SIZE ${path}`);
  if (sizeReply.code === CLOSING) throw ftpFault("the server ended the session", sizeReply);
  const size = sizeOf(sizeReply);
  const modified = dateOf(await control.ask(`MDTM ${path}`));
  if (isUnchanged(request, modified)) {
    release(true);
    return { status: "unchanged" };
  }
  const channel = await openDataChannel(control, isPassive(route, options.settings), options);
  try {
    const resumes = request.offset > 0 && request.offset <= (size ?? 0) &&
      (await control.ask(`REST ${request.offset}`)).code === RESTART_ACCEPTED;
    const reply = await control.ask(`RETR ${path}`);
    if (reply.code === NO_SUCH_FILE) {
      channel.close();
      release(!resumes);
      return { status: "missing", reason: reply.text };
    }
    if (reply.code >= 200) throw ftpFault("the server refused the file", reply);
    const data = await channel.connected();
    data.watch(request.signal);
    const offset = resumes ? request.offset : 0;
    let whole = false;
    const body = (async function* () {
      yield* data.reader.readToEnd();
      channel.close();
      const end = await control.reply();
      if (end.code >= 300) throw ftpFault("the transfer failed", end);
      whole = true;
    })();
    const finish = () => {
      channel.close();
      release(whole);
    };
    return { status: "ok", uri: request.uri, body, release: finish, offset, size, modified };
  } catch (error) {
    channel.close();
    throw error;
  }
}

function isPassive({ proxy }: FtpRoute, settings: HostSettings): boolean {
  const viaProxy = proxy && settings.general("Proxy::Passive");
  return parseBoolean(settings.own("Passive") ?? viaProxy ?? settings.general("Passive") ?? "") ??
    true;
}
