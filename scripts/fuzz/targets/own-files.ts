// The small files that aptbox keeps beside a repository or its lists.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, sep } from "node:path";
import { JOURNAL_ENDING, readJournal } from "../../../lib/acquire/journal.ts";
import { encodeText } from "../../../lib/base/text.ts";
import { readLedger } from "../../../lib/repository/ledger.ts";
import { Records } from "../../../lib/repository/records.ts";
import { parseSettings } from "../../../lib/repository/settings.ts";
import type { Storage } from "../../../lib/storage/storage.ts";

const FILES = [
  "aptbox commit 1\nput absent a_Packages\nremove 3@4 a_Release\n",
  '{"format":1,"time":5,"files":["pool/a.deb"],"compress":["gzip"],"keep":2}',
  '{"format":2,"files":[["pool/a.deb","00","own"],["pool/b.deb","","retired",5]]}',
  '{"lostAt":0,"format":1,"suites":[["dists/a/",{"releases":[["mirror","0f"]],"date":5}]]}',
];

function asJournal(input: Uint8Array): void {
  const folder = mkdtempSync(join(tmpdir(), "aptbox-fuzz-")) + sep;
  try {
    writeFileSync(folder + JOURNAL_ENDING, input);
    readJournal(folder, "");
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export const target = {
  seeds: (): Uint8Array[] => FILES.map(encodeText),
  async run(input: Uint8Array): Promise<void> {
    if (input[0] === 0x61) return asJournal(input);
    const list = () => [{ path: "note", size: input.length, modified: new Date(0) }];
    const storage = { location: "", list, read: () => input } as unknown as Storage;
    if (input[2] === 0x6c) return void (await Records.read(storage)).writerOf("dists/a/");
    await readLedger(storage);
    parseSettings(input, "settings");
  },
};
