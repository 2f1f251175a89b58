// `URL` re-encodes paths and drops `..`, which breaks signed addresses; so URIs stay strings here.

import { resolve, sep } from "node:path";
import { AptboxError } from "../base/errors.ts";
import { percentDecode, percentEncode } from "../base/percent.ts";

/** A login. */
export interface Credentials {
  readonly user: string;
  readonly password: string;
}

export interface Uri {
  /** In lower case. */
  readonly scheme: string;
  /** Decoded. */
  readonly user?: string;
  readonly password?: string;
  /** In lower case, without the brackets of an IPv6 address. Empty for a local file. */
  readonly host: string;
  readonly port?: number;
  /** Still encoded, with any query. For `cdrom:`, the part after the label. */
  readonly path: string;
}

const PARTS = /^([a-z][a-z0-9+.-]*):(?:\/\/(?:([^/?#]*)@)?([^/?#]*))?(.*)$/is;
const HOST_AND_PORT = /^(?:\[([0-9a-f:.]+)\]|([\w.\-\u00a1-\uffff]*))(?::(\d{0,5}))?$/i;
const DISC = /^cdrom:(?:\/\/)?(?:\[[^\]]*\]|[^/]*)(.*)$/is;
const DEFAULT_PORTS: Readonly<Record<string, number>> = {
  http: 80,
  https: 443,
  ftp: 21,
  socks5h: 1080,
};

export function parseUri(uri: string): Uri {
  const [, scheme, login, authority = "", path] = PARTS.exec(uri) ?? [];
  if (scheme?.toLowerCase() === "cdrom") {
    return { scheme: "cdrom", host: "", path: DISC.exec(uri)![1] };
  }
  const place = HOST_AND_PORT.exec(authority);
  const port = place?.[3] ? Number(place[3]) : undefined;
  if (scheme === undefined || !place || port === 0 || (port ?? 0) > 65535) {
    throw new AptboxError("usage", "this is not a valid URI", {
      file: withoutCredentials(uri),
      hint: "Write SCHEME://HOST/PATH. In a password, write / ? # as %2F %3F %23.",
    });
  }
  const host = (place[1] ?? place[2]).toLowerCase();
  const parsed = { scheme: scheme.toLowerCase(), host, port, path };
  if (!login) return parsed;
  const [user, ...password] = login.split(":");
  return { ...parsed, user: percentDecode(user), password: percentDecode(password.join(":")) };
}

export function credentialsOf({ user, password = "" }: Uri): Credentials | undefined {
  return user === undefined ? undefined : { user, password };
}

export function portOf(uri: Uri): number {
  return uri.port ?? DEFAULT_PORTS[uri.scheme];
}

/** `host:port`, as a Host header has it. */
export function authorityOf({ host, port }: Pick<Uri, "host" | "port">): string {
  const ascii = /^[ -~]*$/.test(host) ? host : URL.parse(`http://${host}`)?.hostname ?? "invalid";
  return (host.includes(":") ? `[${host}]` : ascii) + (port === undefined ? "" : `:${port}`);
}

/** Equal for URIs that reach the same server in the same way. */
export function originOf(uri: Uri): string {
  return `${uri.scheme}://${authorityOf({ host: uri.host, port: portOf(uri) })}`;
}

/** Drops the login, even from a URI that a raw `/`, `?` or `#` in the password makes invalid. */
export function withoutCredentials(uri: string): string {
  if (!uri.includes("@")) return uri;
  const [, start = "", rest] = /^([a-z][a-z0-9+.-]*:\/+)?(.*)$/is.exec(uri)!;
  if (
    start !== "" && !start.endsWith("://") && /^(?:mirror\+)?(?:file|copy|cdrom|tar):/i.test(uri)
  ) {
    return uri;
  }
  const authority = /^[^/?#]*/.exec(rest)![0];
  const at = authority.lastIndexOf("@");
  const valid = HOST_AND_PORT.test(authority.slice(at + 1)) || /^cdrom:/i.test(uri);
  return start + rest.slice(1 + (valid ? at : rest.lastIndexOf("@")));
}

/** Drops the login, and the query, which is where a signed address has its secret. */
export function withoutSecrets(uri: string): string {
  const plain = withoutCredentials(uri);
  return plain.includes("?") && /^(?:ht|f)tp/i.test(plain) ? plain.replace(/\?.*/s, "") : plain;
}

/** Encodes a path as APT does, and `?` and `#` besides, which would end it. */
export function encodePath(path: string): string {
  return path.replace(/(?:[^!-~]|[+~%?#])+/g, percentEncode);
}

/** Encodes only what no request line can carry, so nothing is encoded twice. */
export function encodeUnsafe(path: string): string {
  return path.replace(/[^!-~]+/g, percentEncode);
}

/** The address of `path`, which is not encoded yet, below `base`, which is. */
export function joinUri(base: string, path: string): string {
  return (base.endsWith("/") ? base : `${base}/`) + encodePath(path);
}

export function isLocalUri(uri: string): boolean {
  return /^(?:file|copy|cdrom|tar):/i.test(uri);
}

/** The `file:` URI of a local path. */
export function fileUri(localPath: string): string {
  return `file:${encodePath(resolve(localPath).replaceAll(sep, "/").replace(/^(?!\/)/, "/"))}`;
}

/** The URI of the root of a local tar archive, whose members are read in place. */
export function tarUri(file: string): string {
  return fileUri(file).replace("file:", "tar:");
}
