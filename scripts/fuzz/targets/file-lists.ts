// The shards in which `publish` keeps each package's list of files.
import { gzipSync } from "node:zlib";
import { encodeText } from "../../../lib/base/text.ts";
import { Stanza } from "../../../lib/deb822/stanza.ts";
import { ListedPackage } from "../../../lib/archive/listed-package.ts";
import { Layout } from "../../../lib/repository/layout.ts";
import type { Suite } from "../../../lib/repository/suite.ts";
import { FileLists } from "../../../lib/publish/write/file-lists.ts";

const SHARD = "10 pool/a.deb\nusr/bin/a\n0 pool/b.deb\n4 pool/c d.deb\nb\nc\n";
const stanza = Stanza.of([["Filename", "pool/a.deb"], ["Size", "1"]]);
const LISTED = new ListedPackage(stanza, { suite: "stable", kind: "deb", file: "Packages" });

export const target = {
  seeds: (): Uint8Array[] => [encodeText(SHARD)],
  run(input: Uint8Array): Promise<unknown> {
    const stored = {
      layout: Layout.named("stable"),
      read: () => Promise.resolve([gzipSync(input)]),
    };
    return new FileLists(stored as unknown as Suite).find(LISTED);
  },
};
