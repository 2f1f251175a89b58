import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { isIP, type Socket } from "node:net";
import { platform } from "node:os";
import { versions } from "node:process";
import * as tls from "node:tls";
import { AptboxError, blame } from "../../base/errors.ts";
import { decodeUserText } from "../../base/user-text.ts";
import { cached } from "../cached.ts";
import { HostSettings } from "../settings.ts";
import { asciiHost, type DialOptions, type Endpoint, established } from "./dial.ts";

/** Starts TLS on sockets. Loading the authorities is slow, so each set is loaded once. */
export class TlsClient {
  readonly #contexts = new Map<string, tls.SecureContext>();

  /** Takes the socket over, and destroys it on failure. */
  async secure(socket: Socket, to: Endpoint, options: DialOptions): Promise<Socket> {
    const settings = new HostSettings(options.settings.context, { scheme: "https", host: to.host });
    const host = asciiHost(to.host);
    const verifyHost = settings.boolean("Verify-Host", true);
    try {
      const secured = tls.connect({
        socket,
        host,
        servername: isIP(host) ? undefined : host.replace(/\.$/, ""),
        secureContext: this.#context(settings),
        rejectUnauthorized: settings.boolean("Verify-Peer", true),
        checkServerIdentity: (_, peer) =>
          verifyHost ? tls.checkServerIdentity(host, peer) : undefined,
      });
      return await established(secured, "secureConnect", to, options);
    } catch (error) {
      socket.destroy();
      throw error;
    }
  }

  #context(settings: HostSettings): tls.SecureContext {
    const { config, env } = settings.context;
    if (!config.boolean("Acquire::AllowTLS", true)) {
      throw new AptboxError("usage", "https is turned off by Acquire::AllowTLS");
    }
    const ca = settings.get("CaInfo") ?? (env.SSL_CERT_FILE || undefined);
    const cert = settings.get("SslCert");
    const key = cert && (settings.get("SslKey") ?? cert);
    const crl = settings.get("CrlFile");
    if (crl !== undefined && versions.deno) {
      throw new AptboxError("unsupported", "Deno cannot check certificates against a CrlFile");
    }
    return cached(this.#contexts, JSON.stringify([ca, cert, key, crl]), () => {
      const material = {
        ca: readPem(ca, "CERTIFICATE") ?? systemAuthorities(),
        cert: readPem(cert, "CERTIFICATE")?.join(""),
        key: readPem(key, "PRIVATE KEY")?.[0],
        crl: readPem(crl, "X509 CRL"),
      };
      try {
        checkKeyPair(material);
        return tls.createSecureContext(material);
      } catch (cause) {
        throw new AptboxError("key", `TLS cannot use this: ${(cause as Error).message}`, {
          file: [...new Set([ca, cert, key, crl])].filter(Boolean).join(", "),
          hint: "SslKey must be the unencrypted key of SslCert.",
          cause,
        });
      }
    });
  }
}

/** Deno would report a wrong key only in the handshake, as "unsupported protocol". */
function checkKeyPair({ cert, key }: { cert?: string; key?: string }): void {
  if (!cert || !key || new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) return;
  throw new Error("the key does not fit the certificate");
}

/** The blocks of one kind in a PEM file, of which there must be at least one. */
function readPem(file: string | undefined, label: string): string[] | undefined {
  if (file === undefined) return undefined;
  try {
    // As pasted into a secret: perhaps indented, or on one line with `\n` spelled out.
    const text = decodeUserText(readFileSync(file)).split(/\n|(?:\\r)?\\n/)
      .map((line) => line.trim()).filter(Boolean).join("\n");
    const blocks = text.match(
      new RegExp(`-----BEGIN ([A-Z ]*${label})-----[^-]*-----END \\1-----`, "g"),
    );
    if (blocks) return blocks.map((block) => `${block}\n`);
    throw new AptboxError("key", `this file holds no ${label} in unencrypted PEM form`);
  } catch (error) {
    throw blame(error, file);
  }
}

function systemAuthorities(): string[] {
  const system = tls.getCACertificates("system");
  // A Linux store is whole, and what was taken out must stay out. Others list only part of theirs.
  const whole = system.length > 0 && platform() === "linux";
  return whole ? system : [...system, ...tls.getCACertificates("bundled")];
}
