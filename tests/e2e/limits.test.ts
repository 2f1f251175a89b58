import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { LIMITS } from "../../lib/base/limits.ts";
import { tarEntry } from "../../scripts/archives.ts";
import { httpMock } from "../support/http-mock.ts";
import { needs } from "../support/judges.ts";
import { ar, tar } from "../support/packages.ts";
import { APTBOX, PROJECT, run } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";

const MiB = 2 ** 20, MOST_MEMORY = 300e6;
const CONTROL = "Package: aa\nVersion: 1\nArchitecture: all\n";
const UPDATE = ["update", "--root", "state", "-oAcquire::Retries=0"];
const updateFrom = (uri) => [...UPDATE, "--source", `deb [trusted=yes] ${uri} ./`];

/** gzip that unpacks to `block` so many times over that it passes `size`. */
function bomb(size, block = Buffer.alloc(MiB, "x")) {
  return Buffer.concat(Array(Math.floor(size / block.length) + 1).fill(gzipSync(block)));
}

/** The header of a tar entry that claims this size. */
function claiming(path, size, type = "0") {
  return tarEntry(path, "", (header) => {
    header.fill(0, 124, 136).writeBigUInt64BE(BigInt(size), 128);
    header[124] = 0x80;
    header.write(type, 156);
  });
}

function debOf({ control = gzipSync(tar({ "./control": CONTROL })), data = gzipSync(tar({})) }) {
  return ar({ "debian-binary": "2.0\n", "control.tar.gz": control, "data.tar.gz": data });
}

const publishing = (members) => ({
  files: { "a.deb": debOf(members) },
  args: ["publish", "repo", "a.deb", "--unsigned"],
});
const endless = (data) => (_, reply) => reply.head(200).endless(data.repeat(MiB / data.length));

function longPaths() {
  const name = "n".repeat(MiB / 2);
  const long = tarEntry("././@LongLink", name, (header) => header.write("L", 156));
  return Buffer.concat([long, tarEntry("short", "")]);
}

/** Ways past each limit. `files` may give a size for a file of zeros; `serve` answers for `url`. */
const CASES = {
  controlFile: {
    "a package": (n) => publishing({ control: gzipSync(claiming("./control", n + 1)) }),
    "a .dsc": (n) => ({ files: { "a.dsc": n + 1 }, args: ["publish", "r", "a.dsc", "--unsigned"] }),
  },
  stanza: {
    "one line": (n) => ({ files: { "a.gz": bomb(8 * n) }, args: ["query", "x", "a.gz"] }),
    "many lines": (n) => ({
      files: { "a.gz": bomb(8 * n, Buffer.alloc(MiB, "A:1\n")) },
      args: ["subset", "check", "a.gz", "./a.gz"],
    }),
  },
  releaseFile: {
    "a file": (n) => ({ files: { a: n + 1, k: "" }, args: ["verify", "a", "--keyring", "k"] }),
    "an endless reply": () => ({ serve: endless("x"), args: updateFrom }),
  },
  keyring: {
    "a device": () => ({ files: { a: "" }, args: ["verify", "a", "--keyring", "/dev/zero"] }),
  },
  userFile: {
    "a configuration": () => ({ args: ["config", "-c", "/dev/zero", "dump"] }),
    "an override file": () => ({ args: ["packages", ".", "/dev/zero"] }),
    "a packed list": (n) => ({ files: { a: bomb(n), b: "" }, args: ["subset", "make", "a", "b"] }),
  },
  logFile: {
    "a mirror's log": (n) => ({
      files: {
        "dists/stable/Release": `X-Aptbox-Mirror: resigned\nSHA256:\n ${
          "0".repeat(64)
        } 0 main/binary-all/Packages\n`,
        ".aptbox/history/%2Fdists%2Fstable%2F/log.json": n + 1,
      },
      args: ["log", "."],
    }),
  },
  archivePath: {
    "a Release": (n) => ({
      serve: ({ path }, reply) =>
        path.endsWith("/Release")
          ? reply.send(200, `SHA256:\n ${"0".repeat(64)} 1 ${"a/".repeat(n)}b\n`)
          : reply.send(404),
      args: updateFrom,
    }),
  },
  tarName: { "a package": (n) => publishing({ data: gzipSync(claiming("long", n + 1, "L")) }) },
  fileList: {
    "long paths": (n) => publishing({ data: bomb(n * 1.1, longPaths()) }),
    "a control archive": (n) =>
      publishing({ control: Buffer.concat([gzipSync(claiming("./md5sums", 2 * n)), bomb(n)]) }),
  },
  archiveMember: { "a package": (n) => publishing({ data: gzipSync(claiming("big", n + 1)) }) },
  decoderWindow: {
    "a zstd frame": () => ({
      files: { a: Buffer.from("28b52ffd00a0010000", "hex") },
      args: ["query", "x", "a"],
    }),
  },
  decompressedIndex: {
    "a bomb": (n) => ({
      files: { a: bomb(n, Buffer.alloc(8 * MiB, `A: ${"x".repeat(MiB / 4 - 5)}\n\n`)) },
      args: ["query", "absent", "a"],
    }),
  },
  patch: {
    "a bomb": (n) => ({ files: { a: "", b: bomb(n) }, args: ["pdiff", "apply", "a", "b"] }),
  },
  patchCount: {
    "a long chain": (n) => ({
      files: { a: "", b: "0a\nx\n.\n" },
      args: ["pdiff", "apply", "a", ...Array(n + 1).fill("b")],
    }),
  },
  includeDepth: {
    "a loop": () => ({ files: { a: '#include "a";' }, args: ["config", "-c", "a", "dump"] }),
  },
  redirects: {
    "an endless chain": () => ({
      serve: ({ path }, reply) => reply.send(302, "", { Location: `${path}x` }),
      args: updateFrom,
    }),
  },
  mirrorListLines: {
    "a long list": (n) => ({
      serve: (_, reply) => reply.send(200, "http://127.0.0.1:1/\n".repeat(n + 1)),
      args: (url) => updateFrom(`mirror+${url}list`),
    }),
  },
  s3Reply: {
    "an endless listing": () => ({
      serve: (request, reply) =>
        request.target.includes("list-type") ? endless("x")(request, reply) : reply.send(404),
      args: () => ["list", "s3://bucket/apt"],
    }),
  },
  httpHeaders: {
    "endless headers": () => ({
      serve: (_, reply) => reply.write("HTTP/1.1 200 OK\r\n").endless("A: b\r\n".repeat(999)),
      args: updateFrom,
    }),
  },
};

/** The table in docs/security.md: each limit as it is written there, by name. */
const DOCUMENTED = Object.fromEntries(
  [
    ...readFileSync(join(PROJECT, "docs/security.md"), "utf8")
      .matchAll(/^\| `(\w+)` +\| ([\d,]+(?: \w+)?) +\|/gm),
  ]
    .map(([, name, text]) => [name, text.replaceAll(",", "")]),
);

test("every limit has a case here, and its value in docs/security.md", () => {
  const units = { MiB, GiB: 2 ** 30 };
  const values = Object.entries(DOCUMENTED).map(([name, text]) => {
    const [count, unit] = text.split(" ");
    return [name, count * (units[unit] ?? 1)];
  });
  assert.deepEqual(Object.fromEntries(values), { ...LIMITS });
  assert.deepEqual(Object.keys(CASES).sort(), Object.keys(LIMITS).sort());
});

for (const [limit, cases] of Object.entries(CASES)) {
  for (const [what, make] of Object.entries(cases)) {
    test(`${limit}: ${what} is refused in under 300 MB`, needs("/usr/bin/time"), async () => {
      const { files = {}, args, serve } = make(LIMITS[limit]), cwd = scratch();
      for (const [name, content] of Object.entries(files)) {
        writeTree(cwd, { [name]: typeof content === "number" ? "" : content });
        if (typeof content === "number") truncateSync(join(cwd, name), content);
      }
      await using server = serve && await httpMock(serve);
      const env = server &&
        { AWS_ENDPOINT_URL: server.url, AWS_ACCESS_KEY_ID: "id", AWS_SECRET_ACCESS_KEY: "key" };
      const words = ["-qf", "%M kB %U+%S s", ...APTBOX, ...server ? args(server.url) : args];
      const { status, stderr } = await run("/usr/bin/time", words, { cwd, env });
      const [cost, peak] = /^(\d+) kB .*$/m.exec(stderr);
      if (process.env.APTBOX_THOROUGH) console.log(cost);
      assert.equal(status, 100, stderr);
      assert.match(stderr, new RegExp(`^E: .*(limit of|more than) ${DOCUMENTED[limit]}\\b`, "m"));
      assert.ok(peak * 1024 < MOST_MEMORY, cost);
    });
  }
}
