import assert from "node:assert/strict";
import { performance } from "node:perf_hooks";
import { test } from "node:test";
import { encodeText } from "../../lib/base/text.ts";
import { aptFault } from "../../lib/deb/apt-fault.ts";
import { architectureDoubt } from "../../lib/deb/architectures.ts";
import { parseControl } from "../../lib/deb/control.ts";
import { checkPackage } from "../../lib/deb/identity.ts";
import { parseUpload } from "../../lib/deb/upload.ts";
import { checksumFields, stanza } from "../../scripts/archives.ts";
import { controlWith } from "../support/odd-controls.ts";

const read = (text) => parseControl(encodeText(text), true);
const identityWith = (lines) => checkPackage(read(controlWith(lines)).control);

test("what stops APT is refused with the field and the mend", () => {
  const cases = [
    ["Depends: , libc6", /the Depends field has an empty item/, /spare ","/],
    ["Breaks: a, b [amd64], c", /Breaks field has a list of architectures in "b \[amd64\]"/, /gen/],
    ["Suggests: a <!nocheck>", /Suggests field has a build profile/, /source package/],
    ["Depends: a b", /no relation, "a b"/, /libc6 \(>= 2.36\)/],
    ["Depends: a (>=)", /no version in "a \(>=\)"/, /remove the brackets/],
    ["Depends: a (=1)", /too short for APT/, /"\(= 1\)"/],
    ["Depends: a |", /Depends field ends in "\|"/, /add the alternative/],
    ["Provides: a (>= 1)", /Provides field has no exact version/, /Use "="/],
    ["Conflicts: a | b", /Conflicts field has a "\|"/, /Put commas/],
    ["Provides:", /Provides field is empty/, /Remove the field/],
    ["Multi-Arch: yes", /Multi-Arch field .* "yes"/, /same, foreign, allowed or no/],
    ["Essential: y", /Essential field/, /"yes" or "no"/],
    [`Changes: ${"a".repeat(1_100_000)}`, /Changes field makes the stanza longer/, /Shorten/],
  ];
  for (const [lines, message, hint] of cases) {
    assert.throws(() => read(controlWith(lines)), { name: "AptboxError", message, hint });
    assert.deepEqual(parseControl(encodeText(controlWith(lines)), false).warnings, []);
  }
});

test("what only dpkg rejects is one warning, with the field and the mend", () => {
  const cases = [
    [controlWith("Depends: libc6,"), /the Depends field has an empty item\. Remove the spare/],
    [controlWith("Depends: a (= ${binary:Version})"), /variable that was not replaced.*gencontrol/],
    [controlWith("Depends: a (>= v1)"), /version "v1": it must start with a digit\. Write/],
    [controlWith("Version: 1_0"), /Version field has the version "1_0": "_" is not allowed/],
    [controlWith("Essential: false"), /Essential field is "false"\. Write "yes" or "no"/],
    [controlWith("# note"), /a comment, "# note" \(line 5\)\. Remove it/],
    [controlWith("Tag: a").trimEnd(), /no newline at its end\. Add one/],
    [`\ufeff${controlWith("Tag: a")}`, /byte-order mark\. Save it/],
  ];
  for (const [text, message] of cases) {
    const { warnings } = read(text);
    assert.equal(warnings.length, 1, text);
    assert.match(warnings[0], message);
  }
});

test("comments, blank lines and odd names do not reach the index", () => {
  const start = "Package: a\nVersion: 1\nArchitecture: all\n";
  const odd = "#Depends: b,\n c\nTag: a,\n# note\n \n b\nPac\u212aage: evil\n more\n";
  const { control } = read(`${start}${odd}Description: a\n \n b\n \n`);
  assert.equal(control.text, `${start}Tag: a,\n b\nDescription: a\n .\n b\n`);
});

test("a Source that is no name gives way to the package's", () => {
  assert.equal(identityWith("Source: other (1.0)").source, "other");
  for (const source of ["https://example.org/a/", "../x", "a b", "a".repeat(300)]) {
    assert.equal(identityWith(`Source: ${source}`).source, "odd");
  }
});

test("a variant is checked, and ignored in a package for all architectures", () => {
  assert.equal(identityWith("Architecture-Variant: amd64v3").variant, "amd64v3");
  assert.equal(identityWith("Architecture: all\nArchitecture-Variant: ../x").variant, undefined);
  for (const variant of ["../x", "a b", "all", "source"]) {
    assert.throws(() => identityWith(`Architecture-Variant: ${variant}`), /which is no variant/);
  }
});

test("a .dsc loses its comments, and is refused if it is too long for APT", () => {
  const text = stanza({ Source: "a", ...checksumFields({ "a.tar.gz": "a" }) });
  const parse = (more) => parseUpload(encodeText(text + more), { strict: true }).control.text;
  assert.equal(parse("# note\n#Tag: a\n"), text);
  assert.throws(() => parse(`Tag: ${"a".repeat(1_640_000)}\n`), /Tag field makes the stanza/);
  assert.throws(() => parse(" \nTag: a\n"), /blank line in the Files field/);
});

test("huge fields take linear time and no stack", () => {
  const units = ["a, ", "a (= 1), ", "a|", " ", "\n ", "\r", "(", "0", "é", "\n#", "\n \n", ":"];
  const started = performance.now();
  for (const field of ["Depends", "Provides", "Essential", "Source", "Conffiles", "Optional"]) {
    for (const unit of units) {
      const text = controlWith(`${field}: 0${unit.repeat(300_000 / unit.length)}x`);
      aptFault(text, "deb");
      try {
        read(text);
      } catch (error) {
        assert.equal(error.name, "AptboxError", `${field} ${unit}: ${error.stack}`);
      }
    }
  }
  assert.ok(performance.now() - started < 30_000);
});

test("an architecture that no Debian has is doubted, with Debian's name for it", () => {
  const meant = {
    noarch: "all",
    386: "i386",
    x64: "amd64",
    x86_64: "amd64",
    AMD64: "amd64",
    armv7l: "armhf",
    aarch64: "arm64",
    ppc64le: "ppc64el",
  };
  for (const [name, debian] of Object.entries(meant)) {
    assert.match(architectureDoubt(name), new RegExp(`no client will see .* name is ${debian}$`));
  }
  assert.match(architectureDoubt("z80"), /"z80", so no client will see the package$/);
  assert.deepEqual(["all", "amd64", "hurd-i386"].filter(architectureDoubt), []);
});
