import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { linkSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { LIMITS } from "../../lib/base/limits.ts";
import { decodeText, encodeText } from "../../lib/base/text.ts";
import { readDeb } from "../../lib/deb/deb.ts";
import { ContentsBuilder } from "../../lib/index/contents.ts";
import { packagesEntry } from "../../lib/index/packages-entry.ts";
import { scanPackages } from "../../lib/scan/packages.ts";
import { ar, tar, tarEntry } from "../../scripts/archives.ts";
import { needs } from "../support/judges.ts";
import { deb } from "../support/packages.ts";
import { run, succeed } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";

const CONTROL = "Package: hello\nVersion: 1.0\nArchitecture: all\n" +
  "Maintainer: A <a@example.org>\nDescription: a sample\n at length\n";
const CONTROL_TAR = tar({ "./control": CONTROL });
const DATA_TAR = tar({ "./usr/": "", "./usr/a": "a".repeat(9000), "./usr/b": "b" });
const STRICT = { contents: true, strict: true, file: "x.deb" };
const JUDGES = ["dpkg-deb", "apt-ftparchive"];

function assemble(members = {}) {
  const has = (role) => Object.keys(members).some((name) => name.startsWith(role));
  return ar({
    "debian-binary": "2.0\n",
    ...has("control") ? {} : { "control.tar": CONTROL_TAR },
    ...members,
    ...has("data") ? {} : { "data.tar": DATA_TAR },
  });
}

const withControl = (control) => assemble({ "control.tar": tar({ "./control": control }) });
const withEntries = (...entries) => assemble({ "data.tar": Buffer.concat([...entries, tar({})]) });
const typed = (type) => (header) => header.write(type, 156);
const pathsOf = ({ fileList }) => decodeText(fileList).split("\n").slice(0, -1);
const saved = (bytes) => join(writeTree(scratch(), { "x.deb": bytes }), "x.deb");

async function packed(command, input) {
  const [tool, ...args] = command.split(" ");
  return (await succeed(tool, ["-c", ...args], { input })).bytes;
}

/** Our Packages and Contents are apt-ftparchive's, and our control file is dpkg-deb's. */
async function assertAgreed(bytes, { contents = true } = {}) {
  const file = saved(bytes);
  const [record] = await scanPackages([file], { hashes: ["sha256"], contents: true });
  assert.ifError(record instanceof Error ? record : null);
  const only = ["--no-md5", "--no-sha1", "--no-sha512"];
  const entry = packagesEntry(record.control, { ...record, filename: file });
  const packages = await succeed("apt-ftparchive", [...only, "packages", file]);
  assert.equal(`${entry.text}\n`, decodeText(packages.bytes));
  const info = await succeed("dpkg-deb", ["--info", file, "control"]);
  assert.equal(record.control.text, decodeText(info.bytes));
  if (!contents) return record;
  const builder = new ContentsBuilder();
  builder.add("hello", record.fileList);
  const listed = await succeed("apt-ftparchive", ["contents", file]);
  assert.equal(decodeText(Buffer.concat([...builder.chunks()])), decodeText(listed.bytes));
  return record;
}

test("every compression is read", needs(...JUDGES, "xz", "zstd", "bzip2"), async () => {
  const tools = { gz: "gzip", xz: "xz", zst: "zstd", bz2: "bzip2", lzma: "xz --format=lzma" };
  await assertAgreed(assemble());
  for (const [ending, tool] of Object.entries(tools)) {
    const control = ["gz", "xz", "zst"].includes(ending) &&
      { [`control.tar.${ending}`]: await packed(tool, CONTROL_TAR) };
    const data = { [`data.tar.${ending}`]: await packed(tool, DATA_TAR) };
    assert.deepEqual(pathsOf(await assertAgreed(assemble({ ...control, ...data }))), [
      "usr/a",
      "usr/b",
    ]);
  }
});

test("several streams or blocks are read", needs(...JUDGES, "xz", "zstd", "bzip2"), async () => {
  await assertAgreed(assemble({ "data.tar.xz": await packed("xz --block-size=2000", DATA_TAR) }));
  for (
    const [ending, tool] of Object.entries({ gz: "gzip", xz: "xz", zst: "zstd", bz2: "bzip2" })
  ) {
    const halves = [DATA_TAR.subarray(0, 3000), DATA_TAR.subarray(3000)];
    const streams = Buffer.concat(await Promise.all(halves.map((half) => packed(tool, half))));
    const read = await readDeb(assemble({ [`data.tar.${ending}`]: streams }), STRICT);
    assert.deepEqual(pathsOf(read), ["usr/a", "usr/b"], ending);
  }
});

test("ar names with a slash, extra members and odd sizes", needs(...JUDGES), async () => {
  const bytes = ar({
    "debian-binary/": "2.0\n",
    "_gpgorigin/": "odd",
    "control.tar/": CONTROL_TAR,
    "_between": "1",
    "data.tar/": DATA_TAR,
    "_gpgbuilder": "seven b",
  });
  await assertAgreed(bytes);
  assert.deepEqual((await readDeb(bytes, STRICT)).warnings, []);
  assert.deepEqual((await readDeb(bytes.subarray(0, -1), STRICT)).warnings, []);
});

test("whole paths come out of every tar dialect", needs(...JUDGES, "tar"), async () => {
  const long = `usr/${"folder/".repeat(18)}long name`, paths = ["usr/a b", "usr/hard", "usr/soft"];
  const root = writeTree(scratch(), { [long]: "x", "usr/a b": "y" });
  linkSync(join(root, "usr/a b"), join(root, "usr/hard"));
  symlinkSync("a b", join(root, "usr/soft"));
  for (const [format, top] of [["gnu", "."], ["gnu", "usr"], ["ustar", "."], ["pax", "."]]) {
    const { bytes } = await succeed("tar", [`--format=${format}`, "-cC", root, top]);
    const whole = assemble({ "data.tar": bytes }), read = await readDeb(whole, STRICT);
    assert.deepEqual(pathsOf(read).sort(), [long, ...paths].sort(), format);
    assert.equal(/PAX headers, so dpkg may refuse/.test(read.warnings.join()), format === "pax");
    // apt-ftparchive drops a ustar prefix and knows no PAX.
    await assertAgreed(whole, { contents: format === "gnu" });
  }
});

test("a base-256 size is read", needs(...JUDGES), async () => {
  const large = tarEntry("./a", "x".repeat(600), (header) => {
    header.fill(0, 124, 136).writeUInt16BE(600, 134);
    header[124] = 0x80;
  });
  assert.deepEqual(pathsOf(await assertAgreed(withEntries(large, tarEntry("./b", "")))), [
    "a",
    "b",
  ]);
});

test("CRLF becomes LF when strict, and other bytes stay", needs(...JUDGES), async () => {
  const latin = Buffer.from(CONTROL.replace("A <", "Ren\xe9 <"), "latin1");
  const bytes = withControl(
    Buffer.from(latin.toString("latin1").replaceAll("\n", "\r\n"), "latin1"),
  );
  assert.deepEqual(Buffer.from(encodeText((await readDeb(bytes, STRICT)).control.text)), latin);
  await assertAgreed(withControl(latin));
  await assertAgreed(bytes);
});

test("untidy control files are indexed as apt-ftparchive does", needs(...JUDGES), async () => {
  const endings = [
    "x-Own:tight\nsection:   wide  \nPriority:\tlow\nBugs:  as is\n",
    "Section:\n",
    "Status: a b c\nEmpty:\n",
    "Tag: no newline",
  ];
  for (const ending of endings) await assertAgreed(withControl(CONTROL + ending));
});

test("our name, size and digests replace declared ones", needs(...JUDGES), async () => {
  const declared = "filename: ../evil\nSize: 1\nSHA256: 00\n";
  await assertAgreed(withControl(CONTROL + declared));
  const { control } = await readDeb(withControl(`${CONTROL}${declared}MD5sum: 11\n`), STRICT);
  const entry = packagesEntry(control, { filename: "a.deb", size: 5, digests: { sha256: "ab" } });
  assert.match(entry.text, /\nFilename: a.deb\nSize: 5\nSHA256: ab\nDescription/);
  assert.doesNotMatch(entry.text, /evil|MD5/);
});

test("an epoch, + and ~ are kept in the version", async () => {
  const { control } = await readDeb(deb({ version: "2:1.0~rc1+git-3" }), STRICT);
  assert.equal(control.get("Version"), "2:1.0~rc1+git-3");
});

test("a bad package is refused with its name and the cause", async () => {
  const cutData = gzipSync(DATA_TAR).subarray(0, -12);
  const cases = [
    [withControl(`${CONTROL}\nPackage: evil\n`), /second stanza/],
    [withControl(`${CONTROL}version: 2\n`), /second version field/],
    [withControl(`${CONTROL} \nPackage: evil\n`), /second Package field/],
    [withControl(`${CONTROL}Depends: a (>>\n`), /Depends field/],
    [withControl(CONTROL.replace("Version: 1.0\n", "")), /no Version field/],
    [withControl(CONTROL.replace("1.0", "1/../2")), /version/],
    [withControl(CONTROL.replace("hello", "../hello")), /no package name/],
    [withControl(CONTROL.replace("hello", "h".repeat(300))), /limit of 230 bytes/],
    [withControl(CONTROL.replace("all", "any")), /no architecture/],
    [withControl(""), /no Package field/],
    [assemble().subarray(0, -2000), /cut off: "data.tar" lacks 2000 bytes/],
    [assemble({ "data.tar.gz": cutData }), /in data.tar.gz, .*cut off/],
    [assemble({ "data.tar": DATA_TAR.subarray(0, 2048) }), /tar archive is cut off/],
    [assemble({ "data.tar": Buffer.alloc(512, 1) }), /wrong checksum/],
    [assemble({ "data.tar.br": "x" }), /unknown compression/],
    [assemble({ "control.tar": tar({ md5sums: "" }) }), /holds no control file/],
    [withEntries(tarEntry("./a\nb", "")), /has a newline/],
    [ar({ "debian-binary": "2.0\n", "control.tar": CONTROL_TAR }), /data.tar is missing/],
    [Buffer.from("version https://git-lfs.github.com/spec/v1\noid sha256:00\n"), /Git LFS pointer/],
    [Buffer.from("<!DOCTYPE html><title>Sign in</title>"), /web page/],
    [Buffer.alloc(0), /file is empty/],
  ];
  for (const [bytes, message] of cases) {
    await assert.rejects(readDeb(bytes, STRICT), { name: "AptboxError", file: "x.deb", message });
  }
});

test("what dpkg refuses is refused when strict, else warned of", needs("dpkg-deb"), async () => {
  const version = { "debian-binary": "2.0\n" };
  const control = { "control.tar": CONTROL_TAR }, data = { "data.tar": DATA_TAR };
  const layouts = [
    { "debian-binary": "3.0\n", ...control, ...data },
    { ...version, ...data, ...control },
    { ...control, ...version, ...data },
    { ...version, ...control, stray: "x", ...data },
  ];
  for (const bytes of layouts.map(ar)) {
    assert.notEqual((await run("dpkg-deb", ["--contents", saved(bytes)])).status, 0);
    await assert.rejects(readDeb(bytes, STRICT), /dpkg cannot install/);
    assert.match((await readDeb(bytes)).warnings[0], /dpkg cannot install/);
  }
});

test("a package that is cut anywhere is refused", async () => {
  const bytes = deb();
  for (let length = 0; length < bytes.length - 1; length++) {
    await assert.rejects(readDeb(bytes.subarray(0, length)), { code: "corrupt" }, `${length}`);
  }
});

test("sizes past a limit are refused before any data is read", async () => {
  const sized = (size, type = "0") => (header) =>
    header.write(size.toString(8).padStart(11, "0"), 124) && header.write(type, 156);
  const control = tarEntry("./control", "", sized(LIMITS.controlFile + 1));
  const cases = [
    [assemble({ "control.tar": control }), /the control file is over the limit of 8 MiB/],
    [withEntries(tarEntry("L", "", sized(LIMITS.tarName + 1, "L"))), /tar name.* limit of 1 MiB/],
    [withEntries(tarEntry("x", "22 size=9999999999999\n", typed("x")), tar({ a: "" })), /128 GiB/],
  ];
  for (const [bytes, message] of cases) {
    await assert.rejects(readDeb(bytes, STRICT), { code: "limit", message });
  }
});

test("CVE-2020-3810: blank and unterminated ar and tar names stay within their fields", async () => {
  const blank = ar({ "debian-binary": "2.0\n", "": "x", "control.tar": CONTROL_TAR });
  const unnamed = [tarEntry("", ""), tarEntry("L", "\0", typed("L"))];
  for (const bytes of [blank, ...unnamed.map((it) => withEntries(it, tarEntry("./a", "")))]) {
    await assert.rejects(readDeb(bytes, STRICT), { code: "corrupt", file: "x.deb" });
  }
  const full = "f".repeat(100), long = "l".repeat(512);
  const entries = [tarEntry(full, ""), tarEntry("L", long, typed("L")), tarEntry("short", "")];
  const bytes = assemble({ _sixteen_letters: "x", "data.tar": Buffer.concat(entries) });
  assert.deepEqual(pathsOf(await readDeb(bytes, STRICT)), [full, long]);
});

test("CVE-2020-27350: absurd ar and tar sizes fail promptly", async () => {
  const sizeAt = assemble().indexOf("control.tar") + 48;
  const members = ["9999999999", "-60", "-1", "1e9", "0x10", ""].map((size) => {
    const bytes = assemble();
    return bytes.write(size.padEnd(10), sizeAt), bytes;
  });
  const entries = [[0xff, 0xff], [0x80, 0xff], [0x37, 0x37], [0x2d, 0x31]].map(([first, rest]) =>
    withEntries(tarEntry("./a", "", (header) => header.fill(rest, 124, 136).fill(first, 124, 125)))
  );
  for (const bytes of [...members, ...entries]) {
    await assert.rejects(readDeb(bytes, STRICT), { code: /^(corrupt|limit)$/, file: "x.deb" });
  }
});

test("a control file of newlines alone is refused", async () => {
  for (const control of ["\n", "\n\n\n", "\r\n"]) {
    await assert.rejects(readDeb(withControl(control), STRICT), /no Package field/);
  }
});

test("any chunking gives the same package, through one reused buffer", needs("xz"), async () => {
  const samples = [
    assemble({ _odd: "x" }),
    deb(),
    assemble({
      "control.tar.xz": await packed("xz", CONTROL_TAR),
      "data.tar.xz": await packed("xz", DATA_TAR),
    }),
  ];
  function* inChunks(bytes, size) {
    const buffer = new Uint8Array(size);
    for (let at = 0; at < bytes.length; at += size) {
      const part = bytes.subarray(at, at + size);
      buffer.fill(0xff).set(part);
      yield buffer.subarray(0, part.length);
    }
  }
  const sizes = fc.oneof(fc.integer({ min: 1, max: 70 }), fc.integer({ min: 70, max: 3000 }));
  const property = fc.asyncProperty(fc.constantFrom(...samples), sizes, async (bytes, size) => {
    const whole = await readDeb(bytes, STRICT),
      split = await readDeb(inChunks(bytes, size), STRICT);
    assert.deepEqual([split.control.text, split.fileList], [whole.control.text, whole.fileList]);
  });
  await fc.assert(property, { seed: 1, numRuns: 80 });
});

test("cancelling throws the signal's reason", async () => {
  const reason = new Error("stop");
  await assert.rejects(readDeb(deb(), { signal: AbortSignal.abort(reason) }), reason);
});
