import { nameOf } from "../base/archive-path.ts";

const TEXT = "text/plain; charset=utf-8";
const DEB = "application/vnd.debian.binary-package";

const BY_EXTENSION = new Map(Object.entries({
  asc: TEXT,
  buildinfo: TEXT,
  bz2: "application/x-bzip2",
  changes: TEXT,
  complete: TEXT,
  css: "text/css; charset=utf-8",
  ddeb: DEB,
  deb: DEB,
  dsc: TEXT,
  gpg: "application/pgp-keys",
  gz: "application/gzip",
  html: "text/html; charset=utf-8",
  ico: "image/vnd.microsoft.icon",
  jpeg: "image/jpeg",
  jpg: "image/jpeg",
  js: "text/javascript; charset=utf-8",
  json: "application/json",
  list: TEXT,
  lz4: "application/x-lz4",
  lzma: "application/x-lzma",
  md: TEXT,
  png: "image/png",
  sh: TEXT,
  sources: TEXT,
  svg: "image/svg+xml",
  tar: "application/x-tar",
  txt: TEXT,
  udeb: DEB,
  xml: "application/xml",
  xz: "application/x-xz",
  yml: TEXT,
  zst: "application/zstd",
}));

const INDEX_NAME =
  /^(?:InRelease|Release|Packages|Sources|Index|(?:Contents|Translation)-[^.]+|.*_changelog)$/;

/** The Content-Type of a repository's file. Compression is its type, never a Content-Encoding. */
export function contentTypeOf(path: string): string {
  const name = nameOf(path);
  if (name === "Release.gpg") return "application/pgp-signature";
  if (INDEX_NAME.test(name)) return TEXT;
  const extension = /\.([^.]+)$/.exec(name)?.[1].toLowerCase() ?? "";
  return BY_EXTENSION.get(extension) ?? "application/octet-stream";
}
