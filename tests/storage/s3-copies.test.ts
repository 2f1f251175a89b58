import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { s3Error } from "../support/mock-s3.ts";
import { CONTRACT, fingerprint, MiB } from "./contract.ts";
import { s3Test } from "./s3-setup.ts";

const SHARED = { copyOf: "pool/a.deb", shared: true };
const TEXT = Buffer.from("text");
const isCopy = ({ headers }) => "x-amz-copy-source" in headers;
const isDownload = ({ method }) => method === "GET";

/** Stores the original, and then logs only the requests of `work`. */
function withOriginal(s3, storage, bytes, work) {
  return storage.exclusive(async () => {
    await storage.add(SHARED.copyOf, bytes);
    s3.requests.length = 0;
    return await work();
  });
}

for (const copies of ["unconditional", "refused", "unknown"]) {
  for (const [title, check] of Object.entries(CONTRACT)) {
    if (!title.includes("shared cop")) continue;
    s3Test(`where copies are ${copies}: ${title}`, (_, open) => check(() => open()), { copies });
  }
}

for (const size of [0, 5, 33 * MiB]) {
  s3Test(`a shared copy of ${size} bytes moves none, and has its own headers`, async (s3, open) => {
    const storage = open(), bytes = randomBytes(size);
    await withOriginal(s3, storage, bytes, async () => {
      await storage.add("added.gz", SHARED);
      await storage.commit([{ path: "committed.gz", content: SHARED }]);
    });
    assert.deepEqual(s3.requests.filter((call) => isDownload(call) || call.body.length > 999), []);
    assert.equal(s3.requests.find(isCopy).headers["if-none-match"], "*");
    for (const key of ["r/added.gz", "r/committed.gz"]) {
      assert.ok(bytes.equals(s3.objects.get(key).body));
      assert.deepEqual(s3.objects.get(key).headers, {
        "content-type": "application/gzip",
        "cache-control": "no-cache",
        "x-amz-meta-sha256": fingerprint(bytes).sha256,
      });
    }
  });
}

s3Test("a copy over 5 GB is made in parts that cover it", async (s3, open) => {
  const storage = open(), size = 5e9 + 1;
  await withOriginal(s3, storage, TEXT, () => {
    s3.intercept = (call) => {
      if (isCopy(call)) return { status: 200, body: "<Result><ETag>part</ETag></Result>" };
      if (call.method !== "HEAD" || call.key !== "r/pool/a.deb") return;
      return { status: 200, headers: { ...call.perform().headers, "content-length": size } };
    };
    return storage.add("copy", SHARED);
  });
  let next = 0;
  const parts = s3.requests.filter(isCopy).sort((a, b) => a.query.partNumber - b.query.partNumber);
  for (const { headers } of parts) {
    const [first, last] = headers["x-amz-copy-source-range"].match(/\d+/g).map(Number);
    assert.equal(first, next);
    next = last + 1;
  }
  assert.equal(next, size);
});

const FAULTS = {
  "an error in the body of a 200": () => s3Error(200, "InternalError"),
  "a lost reply": (call) => (call.perform(), "drop"),
};

for (const [fault, reply] of Object.entries(FAULTS)) {
  s3Test(`a copy gets over ${fault} with no download`, async (s3, open) => {
    const storage = open();
    let copies = 0;
    s3.intercept = (call) => isCopy(call) && copies++ === 0 ? reply(call) : undefined;
    assert.equal(await withOriginal(s3, storage, TEXT, () => storage.add("copy", SHARED)), true);
    assert.deepEqual([s3.text("r/copy"), s3.requests.some(isDownload)], ["text", false]);
  });
}

s3Test("a copy that the store only claims to have made is uploaded", async (s3, open) => {
  const storage = open();
  s3.intercept = (call) => isCopy(call) ? { status: 200, body: " " } : undefined;
  await withOriginal(s3, storage, TEXT, () => storage.add("copy", SHARED));
  assert.equal(s3.text("r/copy"), "text");
});

s3Test("a store that refuses a copy is asked once, and still gets conditions", async (s3, open) => {
  const storage = open();
  await withOriginal(s3, storage, TEXT, async () => {
    for (const path of ["one", "two"]) await storage.add(path, SHARED);
  });
  assert.equal(s3.requests.filter(isCopy).length, 1);
  const upload = s3.requests.find(({ method, key }) => method === "PUT" && key === "r/two");
  assert.equal(upload.headers["if-none-match"], "*");
}, { copies: "refused" });

for (const copies of ["honoured", "unconditional"]) {
  s3Test(
    `an original that changes leaves no copy, where copies are ${copies}`,
    async (s3, open) => {
      const storage = open();
      s3.intercept = (call) => void (isCopy(call) && s3.put("r/pool/a.deb", "else"));
      const added = withOriginal(s3, storage, TEXT, () => storage.add("copy", SHARED));
      await assert.rejects(added, { code: "mismatch" });
      assert.equal(s3.text("r/copy"), undefined);
    },
    { copies },
  );
}
