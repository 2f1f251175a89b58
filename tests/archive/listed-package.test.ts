import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { readPackages } from "../../lib/archive/listed-package.ts";

const LINES = [
  ...["Package: a", "Version: 1", "Architecture: amd64", "Package: b", "version: 2", "Size: 1"],
  ...["Version : 3", "ARCHITECTURE:all", "Version: 4 ", "Package: c\r", " more", "# note", "junk"],
];

test("a package's name, version and architecture are those that its stanza gives", async () => {
  const usual = LINES.slice(0, 3);
  const edits = fc.array(fc.tuple(fc.nat(4), fc.nat(1), fc.constantFrom(...LINES)), {
    maxLength: 3,
  });
  const property = fc.asyncProperty(edits, async (changes) => {
    const lines = [...usual];
    for (const [at, gone, line] of changes) lines.splice(at, gone, line);
    const text = new TextEncoder().encode(`${lines.join("\n")}\n`);
    for (const listed of await readPackages(text, { suite: "", kind: "deb", file: "Packages" })) {
      const { stanza } = listed;
      assert.deepEqual([listed.name, listed.version, listed.architecture], [
        stanza.get("Package") ?? "",
        stanza.get("Version") ?? "",
        stanza.get("Architecture") ?? "all",
      ]);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 3000 });
});
