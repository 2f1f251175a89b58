import { AptboxError } from "../base/errors.ts";
import { cached } from "./cached.ts";
import { localTransport } from "./local.ts";
import { refuseDisabledMethod } from "./methods.ts";
import { Network } from "./network.ts";
import type { FetchContext } from "./settings.ts";
import type { Transport } from "./transport.ts";
import type { Uri } from "./uri.ts";

/** Chooses the transport for a site. Each is loaded when it is first needed. */
export class Router {
  readonly #network: Network;
  readonly #transports = new Map<string, Promise<Transport>>();

  constructor(context: FetchContext) {
    this.#network = new Network(context);
  }

  async transportFor(site: Uri): Promise<Transport> {
    // APT has no method for tar:, so the setting for file: decides.
    const method = site.scheme === "tar" ? "file" : site.scheme;
    refuseDisabledMethod(this.#network.context.config, method);
    if (site.scheme === "file" || site.scheme === "copy") return localTransport;
    if (site.scheme === "tar") {
      return this.#load(
        "tar",
        async () => new (await import("./tar.ts")).TarTransport(this.#network.context.signal),
      );
    }
    if (site.scheme === "cdrom") {
      return this.#load(
        "cdrom",
        async () => new (await import("./cdrom.ts")).CdromTransport(this.#network.context),
      );
    }
    if (!["http", "https", "ftp"].includes(site.scheme)) {
      throw new AptboxError("unsupported", `there is no transport for ${site.scheme}:`, {
        hint: "Use http, https, ftp, file, copy, cdrom or a mirror list.",
      });
    }
    if (site.host === "") throw new AptboxError("usage", "the URI names no host");
    if (site.scheme === "ftp" && !(await this.#network.proxyFor(site))?.scheme.startsWith("http")) {
      return this.#load(
        "ftp",
        async () => new (await import("./ftp/transport.ts")).FtpTransport(this.#network),
      );
    }
    return this.#load(
      "http",
      async () => new (await import("./http/transport.ts")).HttpTransport(this.#network),
    );
  }

  async close(): Promise<void> {
    for (const transport of this.#transports.values()) await (await transport).close();
  }

  #load(name: string, make: () => Promise<Transport>): Promise<Transport> {
    return cached(this.#transports, name, make);
  }
}
