/**
 * Publish, sign, fetch, mirror and query APT repositories. This module has everything; each area
 * also has a subpath, such as `@aptbox/aptbox/deb822`, that loads only what it needs.
 *
 * @module
 */

export * from "./lib/base/mod.ts";
export * from "./lib/deb822/mod.ts";
export * from "./lib/config/mod.ts";
export * from "./lib/compress/mod.ts";
export * from "./lib/deb/mod.ts";
export * from "./lib/pgp/mod.ts";
export * from "./lib/index/mod.ts";
export * from "./lib/host/mod.ts";
export * from "./lib/ftparchive/mod.ts";
export * from "./lib/publish/mod.ts";
export * from "./lib/acquire/mod.ts";
export * from "./lib/mirror/mod.ts";
export * from "./lib/history/mod.ts";
export * from "./lib/serve/mod.ts";
