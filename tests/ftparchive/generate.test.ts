import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import {
  existsSync,
  mkdirSync,
  readFileSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Configuration } from "../../lib/config/configuration.ts";
import { cleanCaches } from "../../lib/ftparchive/clean.ts";
import { generate } from "../../lib/ftparchive/generate/generate.ts";
import { readSetup } from "../../lib/ftparchive/generate/setup.ts";
import { parseRelease } from "../../lib/index/release.ts";
import { decoded, filesBelow, OVERRIDES, sampleArchive, snapshot } from "../support/ftparchive.ts";
import { writeDeb } from "../support/packages.ts";
import { signingKey } from "../support/repository.ts";
import { writeTree } from "../support/scratch.ts";

const DAY = 86_400;
const PACKAGES = "a/main/binary-amd64/Packages", CONTENTS = "a/main/Contents-amd64";

function archive(more = "", files = {}) {
  const root = sampleArchive(files), dists = join(root, "dists"), said = [];
  const text =
    `Dir { ArchiveDir "${root}"; OverrideDir "${root}"; FileListDir "${root}"; CacheDir "${root}/cache"; };
    TreeDefault { Directory "pool/$(SECTION)"; SrcDirectory "pool/$(SECTION)"; };
    Tree "dists/a" { Sections "main contrib"; Architectures "amd64 i386 source"; };\n${more}\n`;
  const file = join(writeTree(root, { "archive.conf": text }), "archive.conf");
  async function build({ settings = {}, ...options } = {}) {
    const config = new Configuration();
    config.ensure("APT").merge(Configuration.of(settings));
    const onEvent = ({ type, message }) => /warning|notice/.test(type) && said.push(message);
    const { written } = await generate(readSetup(file), { config, onEvent, ...options });
    return written.map((path) => path.slice(dists.length + 1));
  }
  const age = (path, days) => {
    const time = Date.now() / 1000 - days * DAY;
    for (const form of ["", ".gz"]) utimesSync(join(dists, path + form), time, time);
  };
  return { root, dists, file, text, said, build, age, read: (path) => decoded(join(dists, path)) };
}

const inTree = (settings) => `Tree "dists/a" { ${settings} };`;
const messages = (error) => [error.message, ...error.faults.map(messages)].join("\n");

test("a corrupt package, or a missing folder or override, keeps the old index", async () => {
  const harms = [
    [(root) => writeTree(root, { "pool/main/bad_1_amd64.deb": "junk" }), /bad_1_amd64\.deb/],
    [(root) => rmSync(join(root, "pool/main"), { recursive: true }), /pool\/main: no such/],
    [(root) => rmSync(join(root, "override.main")), /override\.main: no such/],
  ];
  for (const [harm, cause] of harms) {
    const files = { "override.main": OVERRIDES.override, "override.contrib": "" };
    const { root, dists, build, read } = archive(
      inTree('BinOverride "override.$(SECTION)"; LongDescription no;'),
      files,
    );
    await build();
    const before = snapshot(join(dists, "a/main"));
    harm(root);
    writeDeb(join(root, "pool/contrib"), { name: "unharmed" });
    await assert.rejects(build(), (error) => cause.test(messages(error)));
    assert.deepEqual(snapshot(join(dists, "a/main")), before);
    assert.match(read("a/contrib/binary-amd64/Packages"), /unharmed/);
  }
});

test("a partial run keeps the descriptions and Contents of the other indexes", async () => {
  const { root, build, read } = archive(
    inTree('LongDescription no; Contents "dists/a/Contents-$(ARCH)";'),
  );
  await build();
  const path = "a/main/i18n/Translation-en", before = read(path);
  writeDeb(join(root, "pool/main"), { name: "late" });
  assert.deepEqual(await build({ settings: { "FTPArchive::ContentsOnly": true } }), []);
  await build({ selectors: ["dists/a/main/amd64"] });
  assert.ok(read(path).startsWith(`${before}Package: late\n`));
  assert.match(read("a/Contents-amd64"), /misc\/other[^]*misc\/late/);
  await assert.rejects(build({ selectors: ["dists/a"] }), /No selections matched/);
});

test("ContentsOnly builds Contents from the stored Packages, even with a PathPrefix", async () => {
  const { build, read } = archive(inTree('PathPrefix "up";'));
  assert.ok(!(await build({ settings: { "FTPArchive::Contents": false } })).includes(CONTENTS));
  const written = await build({ settings: { "FTPArchive::ContentsOnly": true } });
  assert.ok(written.every((path) => path.includes("Contents")));
  assert.match(read(CONTENTS), /usr\/bin\/tool/);
});

test("only missing or damaged forms are written again", async () => {
  const { dists, build } = archive();
  await build();
  const before = snapshot(dists);
  assert.deepEqual(await build(), []);
  for (const path of [`${PACKAGES}.gz`, `${CONTENTS}.gz`]) {
    const bytes = readFileSync(join(dists, path));
    writeFileSync(join(dists, path), bytes.fill(0, 20, 30));
  }
  rmSync(join(dists, "a/main/source/Sources"));
  assert.deepEqual(await build(), [`${PACKAGES}.gz`, "a/main/source/Sources", `${CONTENTS}.gz`]);
  assert.deepEqual(snapshot(dists), before);
});

test("a folder in an output's place fails that index alone", async () => {
  const { dists, build } = archive();
  mkdirSync(join(dists, `${PACKAGES}.gz`), { recursive: true });
  await assert.rejects(build(), (error) => /Packages\.gz: it is a folder/.test(messages(error)));
  assert.deepEqual(filesBelow(join(dists, "a/main/binary-amd64")), []);
  assert.ok(existsSync(join(dists, "a/main/source/Sources")));
});

test("MaxContentsChange rebuilds the oldest Contents first", async () => {
  const { root, build, age } = archive("TreeDefault::MaxContentsChange 1;");
  await build();
  const files = Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`usr/${n}`, ""]));
  writeDeb(join(root, "pool/main"), { name: "large", arch: "all", files });
  age(CONTENTS, 1);
  age("a/main/Contents-i386", 2);
  const contents = async () => (await build()).filter((path) => /Contents-\w+$/.test(path));
  assert.deepEqual(await contents(), ["a/main/Contents-i386"]);
  assert.deepEqual(await contents(), [CONTENTS]);
});

test("an unchanged Contents gets a new time only after ContentsAge", async () => {
  const { dists, build, age } = archive("TreeDefault::ContentsAge 5;");
  await build();
  for (const [days, expected] of [[4, 4], [6, 0]]) {
    age(CONTENTS, days);
    await build();
    assert.equal(
      Math.round(Math.abs(Date.now() - statSync(join(dists, CONTENTS)).mtimeMs) / 1000 / DAY),
      expected,
    );
  }
});

test("extra overrides delete nothing, and survive a source override", async () => {
  const { build, read } = archive(
    inTree('ExtraOverride "x"; SrcExtraOverride "x"; SrcOverride "s";'),
    {
      x: "tool Task t",
      s: "tool devel",
    },
  );
  await build();
  assert.match(read(PACKAGES), /Package: tool\n(.+\n)*Priority: optional\n(.+\n)*Task: t\n/);
  assert.match(
    read("a/main/source/Sources"),
    /Package: tool\n(.+\n)*Section: devel\n(.+\n)*Task: t\n/,
  );
});

test("an override matches through no-break spaces, and a legacy encoding is reported", async () => {
  const old = "x // Example Maintainer <packages@example.org>".replaceAll(" ", "\u00a0");
  const { build, read, said } = archive(inTree('BinOverride "o"; ExtraOverride "x";'), {
    o: `tool extra net ${old} => New <n@example.org>`,
    x: Buffer.from("# René\ndata Author René\n", "latin1"),
  });
  await build({ selectors: ["dists/a/main/amd64"] });
  assert.match(read(PACKAGES), /^Author: René$[^]*^Maintainer: New </m);
  assert.match(said.join("\n"), /^.*x:2: this line is not UTF-8.*$/);
});

test("a BinDirectory has a file list for each index, and its own FileMode", async () => {
  const { dists, build, read } = archive(
    'BinDirectory "pool" { Packages "dists/P"; Sources "dists/S"; FileList "b"; FileMode 0666; };' +
      'BinDirectory "x" { Sources "dists/T"; SourceFileList "s"; };',
    { b: "pool/main/data_1.0_all.deb", s: "pool/main/tool_1.0.dsc" },
  );
  await build();
  assert.deepEqual(["P", "S", "T"].map((path) => read(path).match(/^Package:/gm).length), [
    1,
    3,
    1,
  ]);
  assert.equal(statSync(join(dists, "P")).mode & 0o777, 0o666);
});

test("CompressArg sets the level", async () => {
  const { dists, build } = archive();
  await build({ settings: { "Compressor::gzip::CompressArg": ["-0n"] } });
  assert.ok(statSync(join(dists, `${PACKAGES}.gz`)).size > statSync(join(dists, PACKAGES)).size);
});

test("bad settings are refused before anything is written, and unread ones are reported", async () => {
  const refusals = [
    ['Default::Packages::Compress "gz";', /Default::Packages::Compress is "gz"/],
    ['Default::Packages::Compress ". rev";', /is ". rev"/],
    [inTree("FileMode 77777;"), /Tree::dists\/a::FileMode is "77777"/],
    [inTree("WriteRelease maybe;"), /true or false/],
    [inTree("PDiffs -1;"), /from 0 up/],
    ['BinDirectory "x" { Contents "C"; Sources "S"; };', /needs Packages/],
    [inTree("WriteRelease yes;"), /needs a signer/],
  ];
  for (const [text, reason] of refusals) {
    const { dists, build } = archive(text);
    await assert.rejects(build({ settings: { "Compressor::rev::Binary": "rev" } }), reason);
    assert.ok(!existsSync(dists));
  }
  const { build, said } = archive(`TreeDefault::BinOverride "o"; ${inTree('Section "x";')}`);
  await build();
  assert.deepEqual(said.map((line) => line.split(" has no effect")[0]), [
    "TreeDefault::BinOverride",
    "Tree::dists/a::Section",
  ]);
});

test("whatever is set and not used is reported, once", async () => {
  const cases = [
    ["Default::FileMode rw;", /FileMode is "rw".*using the default/],
    ['Default::Packages::Compress ". gz";', /ignoring "gz"/],
    ['Default::Packages::Compress { "xz"; };', /one string, not a list/],
    ["Defaults::FileMode 0600;", /^Defaults::FileMode has no effect: the sections are/],
    ["APT::FTPArchive::MD5 no;", /MD5 has no effect: .* -c/],
    ['Sign::Key "k";', /no block has WriteRelease/],
    [inTree('Release::Origin "o";'), /no block has WriteRelease/],
    ['Tree "b" { Sections "main"; };', /"b" makes no index, as it has no Architectures/],
    ["Default::WriteRelease yes; APT::FTPArchive::Release::Label l;", /Label has no effect: .* -c/],
    ["", /gzip::Binary has no effect/, { "Compressor::gzip::Binary": "pigz" }],
    ["", /xz::Extension has no effect/, { "Compressor::xz::Extension": ".x" }],
    ["", /-T0 in .* has no effect/, { "Compressor::xz::CompressArg": ["-9e", "-T0"] }],
  ];
  for (const [text, message, settings] of cases) {
    const { build, said } = archive(text);
    await build({ settings, signer: "unsigned", selectors: ["dists/a/contrib/source"] });
    assert.equal(said.length, 1, `${text} ${said}`);
    assert.match(said[0], message);
  }
  const { build, said } = archive("APT::FTPArchive { MD5 no; Release::Label l; };");
  await build({ settings: { "FTPArchive::MD5": "no" } });
  assert.deepEqual(said, []);
});

test("Contents covers a file list whose names start with ./", async () => {
  const { build, read } = archive(inTree('FileList "l";'), { l: "./pool/main/tool_1.0_amd64.deb" });
  await build();
  assert.match(read(CONTENTS), /usr\/bin\/tool/);
});

test("a path with quotes, a comma or a comment in a file list gets a warning", async () => {
  const path = "pool/main/tool_1.0_amd64.deb";
  const lines = [path, "README", `"${path}"`, `'${path}'`, `${path},`, `${path} # new`];
  const { build, said } = archive(inTree('FileList "l";'), { l: lines.join("\n") });
  await build({ selectors: ["dists/a/main/amd64"] });
  assert.match(said.join("\n"), /^.*l:3: .*without quotes.*Packages leaves out 4 such lines$/);
});

test("zstd gets APT's level unless one is set", async () => {
  const { dists, build } = archive('Default::Packages::Compress "zstd";');
  async function stored(...flags) {
    rmSync(dists, { recursive: true, force: true });
    await build({
      settings: { "Compressor::zstd::CompressArg": flags },
      selectors: ["dists/a/main/amd64"],
    });
    return readFileSync(join(dists, `${PACKAGES}.zst`));
  }
  const usual = await stored();
  assert.deepEqual(await stored("-19"), usual);
  assert.notDeepEqual(await stored("-3"), usual);
});

test("clean drops the records of vanished files, and makes no cache", async () => {
  const { root, file, build } = archive();
  assert.equal(cleanCaches(readSetup(file)), 0);
  assert.ok(!existsSync(join(root, "cache")));
  await build();
  rmSync(join(root, "pool/contrib/other_1.0_amd64.deb"));
  assert.deepEqual([cleanCaches(readSetup(file)), cleanCaches(readSetup(file))], [1, 0]);
});

test("a cancelled run changes nothing", async () => {
  const { dists, build } = archive(), controller = new AbortController();
  const onEvent = ({ message }) => /Contents/.test(message) && controller.abort();
  await assert.rejects(build({ signal: controller.signal, onEvent }), { name: "AbortError" });
  assert.deepEqual(filesBelow(dists), []);
});

test("files as people save them give the clean files' indexes", async () => {
  const savings = {
    "CRLF and a mark": (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`,
    "UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
    "a Latin-1 comment": (text) => Buffer.from(`# René\n${text}`, "latin1"),
    "stray blanks": (text) => text.replaceAll("\n", " \t\n\t"),
    "no last newline": (text) => text.trimEnd(),
  };
  const settings = inTree(
    'BinOverride "o"; ExtraOverride "extra"; SrcOverride "override.src"; FileList "list";',
  );
  const list = "pool/é à/legacy_1.0_i386.deb\npool/main/tool_1.0_amd64.deb\n";
  const files = { ...OVERRIDES, o: `${OVERRIDES.override}tool extra last\n`, list };
  const { root, dists, text, build, said } = archive(settings, files);
  writeDeb(join(root, "pool/é à"), { name: "legacy", arch: "i386" });
  await build();
  assert.match(decoded(join(dists, PACKAGES)), /Priority: extra/);
  for (const [name, save] of Object.entries(savings)) {
    for (const [path, clean] of Object.entries({ ...files, "archive.conf": text })) {
      // The list's accents would become other names in Latin-1.
      if (!(path === "list" && name.includes("Latin"))) writeTree(root, { [path]: save(clean) });
    }
    assert.deepEqual([await build(), said], [[], []], name);
  }
});

test("a Release's Date never goes back, and Valid-Until counts from the Date that is kept", async () => {
  const tree = archive(inTree(`WriteRelease "true"; Release { ValidTime "${DAY}"; };`));
  const [release, inRelease] = ["Release", "InRelease"].map((name) => join(tree.dists, "a", name));
  async function daysAfterRun(day, settings) {
    await tree.build({ signer: "unsigned", date: new Date(Date.UTC(2024, 0, day)), settings });
    const { date, validUntil } = parseRelease(readFileSync(release));
    return [date.getUTCDate(), validUntil.getUTCDate()];
  }
  const warnings = () => tree.said.splice(0).filter((message) => /later Date/.test(message)).length;

  assert.deepEqual([await daysAfterRun(10), warnings()], [[10, 11], 0]);
  assert.deepEqual([await daysAfterRun(5), warnings()], [[10, 11], 1]);
  assert.deepEqual([await daysAfterRun(10), warnings()], [[10, 11], 0]);
  assert.deepEqual([await daysAfterRun(12), warnings()], [[12, 13], 0]);
  const olderSetting = { "FTPArchive::Release::Date": "Mon, 01 Jan 2024 00:00:00 UTC" };
  assert.deepEqual([await daysAfterRun(12, olderSetting), warnings()], [[12, 13], 1]);

  writeFileSync(
    inRelease,
    "-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA512\n\nDate: Sat, 20 Jan 2024 00:00:00 UTC\n" +
      "-----BEGIN PGP SIGNATURE-----\n\nAAAA\n-----END PGP SIGNATURE-----\n",
  );
  assert.deepEqual(await daysAfterRun(15), [20, 21]);
  writeFileSync(release, "");
  assert.deepEqual(await daysAfterRun(2), [2, 3]);
});

test("an entry that stops apt is not signed, though it is listed as apt-ftparchive would", async () => {
  const tree = archive(`Tree "dists/a" { WriteRelease true; };`);
  const { signer } = await signingKey();
  await tree.build({ signer });
  const before = tree.read(PACKAGES);
  writeDeb(join(tree.root, "pool/main"), { name: "bad", fields: { Depends: ", libc6" } });
  await assert.rejects(tree.build({ signer }), (error) => {
    assert.match(error.faults[0].message, /bad_1.0_amd64.deb: .*Depends/);
    return true;
  });
  assert.equal(tree.read(PACKAGES), before);
  await tree.build({ signer: "unsigned" });
  assert.match(tree.read(PACKAGES), /^Package: bad$/m);
});
