// Gives odd control files to apt 2.6, apt 3 and both dpkgs, and compares their verdicts with ours.
// APTBOX_CONTROL_SEED picks other generated files, and APTBOX_CONTROL_LONG=1 makes many more.
import assert from "node:assert/strict";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { encodeText } from "../../lib/base/text.ts";
import { aptFault, LONGEST_STANZA } from "../../lib/deb/apt-fault.ts";
import { architectureDoubt } from "../../lib/deb/architectures.ts";
import { readDeb } from "../../lib/deb/deb.ts";
import { packagesEntry } from "../../lib/index/packages-entry.ts";
import { ar, tar } from "../../scripts/archives.ts";
import { APTS, needsApt3 } from "../support/apt3.ts";
import { controlWith, generatedControls, TABLE } from "../support/odd-controls.ts";
import { scratch, writeTree } from "../support/scratch.ts";

const SEED = Number(process.env.APTBOX_CONTROL_SEED ?? 1);
const COUNT = process.env.APTBOX_CONTROL_LONG ? 5000 : 600;
const JUDGES = needsApt3("apt-get", "dpkg");
const CONFIG = `Dir::Cache::pkgcache ""; Dir::Cache::srcpkgcache ""; APT::Cache-Start "1000000";
  APT::Build-Essential "first"; Acquire::Languages "en";`;
const FILE = { filename: "odd.deb", size: 1, digests: { sha256: "0".repeat(64) } };

const binary = (name) =>
  `Package: ${name}\nVersion: 1\nArchitecture: amd64\nFilename: a.deb\nSize: 1\nDescription: a\n`;
const source = (name) =>
  `Package: ${name}\nBinary: ${name}-bin\nVersion: 1\nBuild-Depends: first\nDirectory: .\n` +
  `Checksums-Sha256:\n ${"0".repeat(64)} 1 ${name}.dsc\n`;

const translation = (name) =>
  `Package: ${name}\nDescription-md5: ${"0".repeat(32)}\nDescription-en: a\n`;

/** Each kind of index, with commands that ask for the sound packages around the odd ones. */
const INDEXES = {
  deb: {
    name: "Packages",
    sound: binary,
    commands: [["apt-get", "--simulate", "install", "first", "last"]],
  },
  source: {
    name: "Sources",
    sound: source,
    commands: [
      ["apt-get", "--print-uris", "source", "last"],
      ["apt-get", "--simulate", "build-dep", "last"],
      ["apt-cache", "showsrc", "last"],
    ],
  },
  translation: {
    name: "en",
    sound: translation,
    commands: [["apt-get", "--simulate", "install", "first", "last"]],
  },
};

const shown = (text) => JSON.stringify(text.length > 400 ? `${text.slice(0, 200)}...` : text);
const debOf = (control) =>
  ar({
    "debian-binary": "2.0\n",
    "control.tar": tar({ "./control": encodeText(control) }),
    "data.tar": tar({}),
  });

let clients;

/** Both apts, each after an update from a sound repository. */
function bothApts() {
  return clients ??= Promise.all(APTS.map(async ({ root }) => {
    const indexes = Object.values(INDEXES).map(({ name, sound }) => [name, sound("first")]);
    const repository = writeTree(scratch(), Object.fromEntries(indexes));
    const lines = ["deb", "deb-src"].map((type) => `${type} [trusted=yes] copy:${repository} ./`);
    const apt = root(lines.join("\n"), { config: CONFIG });
    assert.equal((await apt.get("update")).status, 0);
    return apt;
  }));
}

/** What either apt says against an index with these stanzas. To be quick, its list is replaced. */
async function complaint(stanzas, kind, { endsIndex = false } = {}) {
  for (const apt of await bothApts()) {
    for (const [listed, { name, sound }] of Object.entries(INDEXES)) {
      const list = readdirSync(apt.lists).find((file) => file.endsWith(`_${name}`));
      const odd = listed === kind ? stanzas : [];
      const rest = endsIndex ? [sound("last"), ...odd] : [...odd, sound("last")];
      const index = [sound("first"), ...rest].join("\n");
      writeFileSync(join(apt.lists, list), encodeText(index));
    }
    for (const command of INDEXES[kind].commands) {
      const { status, signal, stderr } = await apt.tool(...command);
      if (status !== 0 || stderr !== "") return stderr || `${status ?? signal}`;
    }
  }
}

/** Of stanzas that should stop no apt, a few that do. They share one index while that passes. */
async function culprits(stanzas, kind) {
  // APT would skip the fields of a version that it has seen. The new names keep the length.
  const nameAt = (at) => `Package: ${at.toString(36).padStart(3, "0")}`;
  let suspects = stanzas.map((text, at) => text.replace("Package: odd", nameAt(at)));
  if (!await complaint(suspects, kind)) return [];
  for (let size = suspects.length >> 1; size > 0; size >>= 1) {
    for (let at = 0; at < suspects.length;) {
      const fewer = suspects.toSpliced(at, size);
      if (await complaint(fewer, kind)) suspects = fewer;
      else at += size;
    }
  }
  return [`${suspects.map(shown).join(" with ")} stops apt: ${await complaint(suspects, kind)}`];
}

/** The stanzas on which `aptFault` and the apts disagree. */
async function aptDisagreements(stanzas, kind = "deb") {
  const found = await culprits(stanzas.filter((text) => !aptFault(text, kind)), kind);
  for (const text of stanzas.filter((text) => aptFault(text, kind))) {
    const said = await complaint([text], kind);
    if (!said) found.push(`${shown(text)} stops no apt: ${aptFault(text, kind).reason}`);
  }
  return found;
}

/** The positions of the control files that either dpkg will not unpack. */
async function rejectedByDpkg(controls) {
  const rejected = new Set();
  for (const apt of await bothApts()) {
    const files = controls.map((_, at) => `${at}.deb`);
    controls.forEach((text, at) => writeFileSync(join(apt.downloads, files[at]), debOf(text)));
    const options = [`--root=${apt.root}`, `--log=${apt.root}/dpkg.log`, "--abort-after=100000"];
    options.push("--force-architecture", "--force-depends", "--force-not-root", "--no-act");
    const { stderr } = await apt.tool("dpkg", ...options, "--unpack", ...files);
    for (const [, at] of stderr.matchAll(/error processing archive (\d+)\.deb/g)) {
      rejected.add(Number(at));
    }
  }
  return rejected;
}

/** What publishing does with a control file, named as in `TABLE`. */
async function verdictOn(text) {
  try {
    const { control, warnings } = await readDeb(debOf(text), { strict: true });
    const entry = packagesEntry(control, FILE).text;
    return { text, entry, warnings, verdict: warnings.length > 0 ? "warned" : "taken" };
  } catch (error) {
    assert.equal(error.name, "AptboxError", error.stack);
    return { text, verdict: /would stop APT/.test(error.message) ? "stopsApt" : "unsafe" };
  }
}

/** What is published must stop no apt, and have a warning exactly if a dpkg rejects it. */
async function publishingDisagreements(controls) {
  const published = (await Promise.all(controls.map(verdictOn))).filter(({ entry }) => entry);
  const found = await culprits(published.map(({ entry }) => entry), "deb");
  const rejected = await rejectedByDpkg(published.map(({ text }) => text));
  published.forEach(({ text, entry, warnings }, at) => {
    if (aptFault(entry, "deb")) found.push(`${shown(text)} gives an entry with a fault`);
    if (rejected.has(at) === warnings.length > 0) return;
    found.push(`${shown(text)}: ${warnings[0] ?? "dpkg rejects it, and we do not warn"}`);
  });
  return found;
}

/** As a tool that checks nothing would list it. */
const untidied = (control) => `${control.trimEnd()}\nFilename: odd.deb\nSize: 1\n`;

test("each kind of odd control file gets the verdict of apt and dpkg", JUDGES, async () => {
  for (const [expected, controls] of Object.entries(TABLE)) {
    for (const text of controls) {
      assert.equal((await verdictOn(text)).verdict, expected, shown(text));
    }
  }
  for (const text of TABLE.stopsApt) assert.ok(aptFault(text, "deb"), shown(text));
  const controls = Object.values(TABLE).flat();
  assert.deepEqual(await aptDisagreements(controls.map(untidied)), []);
  assert.deepEqual(await publishingDisagreements(controls), []);
});

test(`so do ${COUNT} generated control files, of seed ${SEED}`, JUDGES, async () => {
  const controls = generatedControls(SEED, COUNT);
  // These stop apt only in some company, which other tests here provide.
  const dependsOnOthers =
    /ends in "\|"$|(Conflicts|Breaks|Replaces) field has a "\|"$|Version field is missing$/;
  const stanzas = controls.map(untidied)
    .filter((text) => !dependsOnOthers.test(aptFault(text, "deb")?.reason));
  const found = await aptDisagreements(stanzas);
  assert.deepEqual(found.concat(await publishingDisagreements(controls)), []);
});

test("stanzas that only another tool would write are judged as apt does", JUDGES, async () => {
  const odd = binary("odd");
  const stanzas = [
    ...["Version: 1\n", "Package:\n", `# a\n${odd}`, `\ufeff${odd}`, ` a\n${odd}`, `${odd}junk\n`],
    ...[`${odd}junk\nDepends: ,\n`, `${odd}Depends\n : ,\n`, `${odd}\rDepends: ,\n`],
    ...[`${odd}Depends: ,\nDepends: a\n`, `${odd}Depends: a\nDepends: ,\n`],
    ...[`${odd}Version:\nDepends: ,\n`, `${odd}Version:\nEssential: x\n`],
    ...["Package", "Version", "Architecture"].map((name) =>
      `${odd}${name}: ${"1".repeat(65_535)}\n`
    ),
  ];
  assert.deepEqual(await aptDisagreements(stanzas), []);
});

test("a stanza with no Version stops apt at some lengths", JUDGES, async () => {
  let said;
  for (let length = 0; length < 100 && !said; length++) {
    const text = `Package: odd\nArchitecture: amd64\nTag: ${"a".repeat(length)}\nSize: 1\n`;
    assert.equal(aptFault(text, "deb").reason, "the Version field is missing");
    said = await complaint([text], "deb");
  }
  assert.match(said, /E: Internal parsing error/);
});

test('a "|" among conflicts crashes apt once it meets a second architecture', JUDGES, async () => {
  const foreign = binary("first").replace("amd64", "i386");
  assert.equal(await complaint([foreign], "deb"), undefined);
  for (const field of ["Conflicts", "Breaks", "Replaces"]) {
    const text = `${binary("odd")}${field}: first (<< 1.0) | other\n`;
    assert.equal(aptFault(text, "deb").reason, `the ${field} field has a "|"`);
    assert.equal(await complaint([text, foreign], "deb"), "SIGSEGV");
  }
});

test("the fields of a source do not stop apt for another", JUDGES, async () => {
  const lines = [
    ...[
      "Build-Depends: ,",
      "Build-Conflicts: a [",
      "Binary:",
      "Binary: ,,",
      "Package:",
      "Files: x",
    ],
    ...["Version:", "Checksums-Sha256:\n a", "Multi-Arch: x", "junk\nTag: a", "junk"],
    ...["Package", "Version", "Binary"].map((name) => `${name}: ${"1".repeat(100_000)}`),
  ];
  const stanzas = lines.map((line) => `${source("odd")}${line}\n`);
  assert.deepEqual(await aptDisagreements([...stanzas, "Version: 1\n"], "source"), []);
});

test("a translation is judged as apt does", JUDGES, async () => {
  const lines = [
    ...["Package:", "Description-md5:", "Description-md5: 0", `Description-md5: ${"z".repeat(32)}`],
    ...["junk\nTag: a", "Description-en:", "Multi-Arch: x", "Version: 2\nDepends: ,"],
    ...["Essential: x", "Important: x", "Protected: x", "Protected: no"],
    ...["Phased-Update-Percentage: 101", "Phased-Update-Percentage: x"],
  ];
  // APT reads these fields only for a package that some source offers.
  const stanzas = lines.map((line) => `${translation("first")}${line}\n`);
  stanzas.push("Description-en: a\n", "Package: odd\n", "Package: first\n");
  assert.deepEqual(await aptDisagreements(stanzas, "translation"), []);
});

test("a translation that ends in a line with no colon stops apt", JUDGES, async () => {
  const text = `${translation("odd")}junk\n`;
  assert.match(aptFault(text, "translation").reason, /is no field/);
  assert.match(await complaint([text], "translation", { endsIndex: true }), /Unable to parse/);
});

test("the longest stanza is known to the byte", JUDGES, async () => {
  for (const [kind, { sound }] of Object.entries(INDEXES)) {
    const start = `${sound("odd")}Tag: `;
    const ofLength = (length) => `${start.padEnd(length - 1, "a")}\n`;
    const stanzas = [ofLength(LONGEST_STANZA[kind]), ofLength(LONGEST_STANZA[kind] + 1)];
    assert.deepEqual(stanzas.map((text) => Boolean(aptFault(text, kind))), [false, true]);
    assert.deepEqual(await aptDisagreements(stanzas, kind), []);
  }
  // This control file would fit, but not with the fields that the index adds.
  const control = controlWith(`Tag: ${"a".repeat(LONGEST_STANZA.deb - 150)}`);
  assert.equal((await verdictOn(control)).verdict, "stopsApt");
});

test("apt-get update takes an index of all that is published", JUDGES, async () => {
  const verdicts = await Promise.all([...TABLE.warned, ...TABLE.taken].map(verdictOn));
  const entries = verdicts.map(({ entry }, at) => entry.replace("Package: odd", `Package: o${at}`));
  const repository = writeTree(scratch(), { Packages: encodeText(entries.join("\n")) });
  for (const { root } of APTS) {
    const { status, stderr } = await root(`deb [trusted=yes] copy:${repository} ./`).get("update");
    assert.equal(status, 0, stderr);
    assert.doesNotMatch(stderr, /^[WE]:/m);
  }
});

test("no architecture of either dpkg is doubted", needsApt3("dpkg-architecture"), async () => {
  const [bookworm, trixie] = await bothApts();
  const names = (await bookworm.tool("dpkg-architecture", "-L")).stdout.trim().split("\n");
  // Debian 13's root has no dpkg-architecture, so this machine's is given its tables.
  const tables = {};
  for (const name of ["abitable", "cputable", "ostable", "tupletable"]) {
    tables[name] = (await trixie.tool("cat", `/usr/share/dpkg/${name}`)).stdout;
  }
  const setting = `DPKG_DATADIR=${writeTree(scratch(), tables)}`;
  const newer = (await bookworm.tool("env", setting, "dpkg-architecture", "-L")).stdout;
  assert.ok(names.includes("amd64") && newer.includes("\nloong64\n"));
  assert.deepEqual([...names, ...newer.trim().split("\n")].filter(architectureDoubt), []);
});
