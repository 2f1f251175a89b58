import assert from "node:assert/strict";
import { Buffer } from "node:buffer";

import { s3Error } from "../support/mock-s3.ts";
import { commitTexts, MiB, textAt } from "./contract.ts";
import { fakeClock } from "./fake-clock.ts";
import { s3Test } from "./s3-setup.ts";

const LEASE = "r/.aptbox/lease";
const LEASE_MS = 15_000;
const SLOW = { env: { AWS_ACCESS_KEY_ID: "slow" } };
const WAITING = "Waiting for another writer to finish with s3://bucket/r";
const AGAIN = "Another writer changed s3://bucket/r meanwhile; starting again";

/** A test in which the store and all its writers share one fake clock. No request times out. */
function leaseTest(title, body, mockOptions) {
  const clock = fakeClock();
  const timing = { clock, lease: LEASE_MS, stall: 60_000 };
  s3Test(title, (s3, open) => body(s3, (options) => open({ ...options, timing }), clock), {
    date: clock.date,
    ...mockOptions,
  });
}

function append(storage, word, { padding = 0 } = {}) {
  return storage.exclusive(async () => {
    const old = await textAt(storage, "InRelease") ?? "";
    const text = `${old.trim()} ${word}`.trim().padEnd(padding);
    await commitTexts(storage, { Packages: text, InRelease: text });
  });
}

/** From the first request that `matches`, freezes the slow writer and its requests until `resume`. */
function stall(s3, clock, matches) {
  const stalled = Promise.withResolvers();
  const resumed = Promise.withResolvers();
  let holding = false;
  s3.intercept = (call) => {
    const credential = call.headers.authorization ?? call.query["X-Amz-Credential"];
    if (!credential.includes("slow/")) return;
    if (!holding && !matches(call)) return;
    if (!holding) clock.freezeTimers();
    holding = true;
    stalled.resolve();
    return resumed.promise;
  };
  return { stalled: stalled.promise, resume: () => resumed.resolve() };
}

const STALLS = {
  "before it reads": [({ method, key }) => method === "GET" && key === "r/InRelease"],
  "as its commit begins": [({ method, key }) => method === "HEAD" && key === "r/Packages"],
  "on its first write": [({ method, key }) => method === "PUT" && key === "r/Packages"],
  "on the switch itself": [({ method, key }) => method === "PUT" && key === "r/InRelease"],
  "on completing a large file": [
    ({ method, query }) => method === "POST" && "uploadId" in query,
    9 * MiB,
  ],
};

for (const [when, [matches, padding]] of Object.entries(STALLS)) {
  leaseTest(
    `a writer that stalls ${when} undoes nothing, and starts again`,
    async (s3, open, clock) => {
      s3.put("r/InRelease", "base");
      const { stalled, resume } = stall(s3, clock, matches);
      const slow = open(SLOW);
      const finished = append(slow, "slow", { padding });
      await stalled;
      await append(open(), "quick");
      assert.equal(s3.uploads.size, 0);
      resume();
      await finished;
      assert.deepEqual(["r/Packages", "r/InRelease"].map((key) => s3.text(key).trim()), [
        "base quick slow",
        "base quick slow",
      ]);
      assert.deepEqual(slow.messages, [AGAIN]);
    },
  );
}

for (const size of [5, 9 * MiB]) {
  leaseTest(
    `a late copy of ${size} bytes replaces nothing, though the store ignores its conditions`,
    async (s3, open, clock) => {
      s3.put("r/original", Buffer.alloc(size));
      const isSwitch = ({ method, key, query }) =>
        key === "r/InRelease" &&
        (size === 5 ? method === "PUT" : method === "POST" && query.uploadId);
      const { stalled, resume } = stall(s3, clock, isSwitch);
      const slow = open(SLOW), content = { copyOf: "original", shared: true };
      const finished = slow.exclusive(async () => {
        if (!await slow.stat("InRelease")) await slow.commit([{ path: "InRelease", content }]);
      });
      await stalled;
      await append(open(), "quick");
      resume();
      await finished;
      assert.deepEqual([s3.text("r/InRelease"), slow.messages], ["quick", [AGAIN]]);
    },
    { copies: "unconditional" },
  );
}

leaseTest(
  "a silent holder is waited out, and its late deletion is refused",
  async (s3, open, clock) => {
    s3.put("r/pool/a", "package");
    const { stalled, resume } = stall(s3, clock, ({ method }) => method === "DELETE");
    const slow = open(SLOW);
    const quick = open();
    const pruned = slow.exclusive(async () => {
      const listed = await slow.stat("InRelease");
      if (!listed) await slow.delete(["pool/a"]);
    });
    await stalled;
    await append(quick, "pool/a");
    const waited = clock.elapsed();
    assert.ok(waited >= LEASE_MS && waited < LEASE_MS + 1000, `it waited ${waited} ms`);
    resume();
    await pruned;
    assert.equal(s3.text("r/pool/a"), "package");
    assert.deepEqual(quick.messages, [WAITING]);
  },
);

leaseTest(
  "a stalled writer's switch that lands under the next lease is built on",
  async (s3, open) => {
    const storage = open();
    let runs = 0;
    await storage.exclusive(async () => {
      const old = await textAt(storage, "InRelease");
      if (++runs === 1) s3.put("r/InRelease", "late");
      await commitTexts(storage, { InRelease: `${old} next` });
    });
    assert.deepEqual([runs, s3.text("r/InRelease")], [2, "late next"]);
  },
);

leaseTest(
  "an idle holder renews its lease every 3 seconds, until it gives it up",
  async (s3, open, clock) => {
    const stored = () => JSON.parse(s3.text(LEASE));
    await open().exclusive(async () => {
      const taken = s3.requests.length;
      await clock.sleep(2999);
      assert.equal(s3.requests.length, taken);
      await clock.sleep(6001);
      assert.deepEqual(
        s3.requests.slice(taken).map(({ method, key }) => `${method} ${key}`),
        Array(3).fill(`PUT ${LEASE}`),
      );
      assert.equal(stored().milliseconds, LEASE_MS);
    });
    await clock.sleep(LEASE_MS);
    assert.equal(stored().milliseconds, 0);
  },
);

leaseTest("a holder that keeps renewing is never displaced", async (_, open, clock) => {
  const holder = open();
  const controller = new AbortController();
  const waiter = open({ signal: controller.signal });
  const timeUp = new Error("time is up");
  clock.repeat(4 * LEASE_MS, () => controller.abort(timeUp));
  await holder.exclusive(async () => {
    await assert.rejects(waiter.exclusive(() => assert.fail("the waiter got in")), timeUp);
    await commitTexts(holder, { InRelease: "kept" });
  });
  assert.deepEqual([holder.messages, waiter.messages], [[], [WAITING]]);
});

leaseTest(
  "a lease that was given up, or that ran out long ago, is taken at once",
  async (s3, open, clock) => {
    await open().exclusive(async () => {});
    await open().exclusive(async () => {});
    assert.equal(clock.elapsed(), 0);

    s3.put(LEASE, JSON.stringify({ ...JSON.parse(s3.text(LEASE)), milliseconds: LEASE_MS }));
    await clock.sleep(LEASE_MS + 1000);
    await open().exclusive(async () => {});
    assert.equal(clock.elapsed(), LEASE_MS + 1000);
  },
);

leaseTest("a holder that wakes to find its lease taken sends no write", async (s3, open, clock) => {
  const slow = open();
  let runs = 0;
  await slow.exclusive(async () => {
    if (++runs > 1) return;
    clock.freezeTimers();
    await append(open(), "quick");
    await slow.delete(["InRelease"]);
  });
  assert.deepEqual([runs, s3.text("r/InRelease")], [2, "quick"]);
  assert.ok(!s3.requests.some(({ method }) => method === "DELETE"));
});

leaseTest("a repository that changes during every attempt ends in an error", async (s3, open) => {
  const storage = open();
  let runs = 0;
  await assert.rejects(
    storage.exclusive(async () => {
      runs++;
      s3.put("r/InRelease", `${await textAt(storage, "InRelease")}!`);
      await storage.commit([{ path: "InRelease", content: Buffer.from("ours") }]);
    }),
    /another writer changed the repository/,
  );
  assert.equal(runs, 5);
});

leaseTest("a lease whose upload has a number for its path is refused", async (s3, open) => {
  s3.put(LEASE, '{"format":1,"holder":"a","serial":1,"milliseconds":0,"uploads":[[0,"id"]]}');
  await assert.rejects(append(open(), "x"), { code: "unsupported" });
});

leaseTest("a lease of an unknown format is left alone", async (s3, open) => {
  s3.put(LEASE, '{"format":2}');
  await assert.rejects(append(open(), "x"), { code: "unsupported", file: `s3://bucket/${LEASE}` });
  assert.equal(s3.text(LEASE), '{"format":2}');
});

leaseTest(
  "a late switch is refused although the next writer only deleted its files",
  async (s3, open, clock) => {
    const { stalled, resume } = stall(
      s3,
      clock,
      ({ method, key }) => method === "PUT" && key === "r/InRelease",
    );
    const slow = open(SLOW);
    const quick = open();
    const published = slow.exclusive(async () => {
      await slow.add("pool/a", Buffer.from("package"));
      await commitTexts(slow, { InRelease: "pool/a" });
    });
    await stalled;
    await quick.exclusive(() => quick.delete(["pool/a"]));
    resume();
    await published;
    assert.deepEqual([s3.text("r/InRelease"), s3.text("r/pool/a")], ["pool/a", "package"]);
  },
);

leaseTest("a 409 on completing a large file starts a new upload", async (s3, open) => {
  let refused;
  s3.intercept = ({ method, query: { uploadId } }) =>
    method === "POST" && uploadId && (refused ??= uploadId) === uploadId
      ? s3Error(409, "ConditionalRequestConflict")
      : undefined;
  const storage = open();
  assert.ok(await storage.exclusive(() => storage.add("pool/a", Buffer.alloc(9 * MiB))));
  assert.deepEqual([s3.objects.get("r/pool/a").body.length, s3.uploads.size], [9 * MiB, 0]);
  assert.deepEqual(storage.messages, []);
});

leaseTest(
  "a lease with a malformed member is refused, and nothing is deleted",
  async (s3, open) => {
    const lease = { format: 1, holder: "a", serial: 1, milliseconds: 0, uploads: [] };
    for (const damage of [{ uploads: [["a", ""]] }, { uploads: ["ab"] }, { milliseconds: null }]) {
      s3.put("r/.aptbox/lease", JSON.stringify({ ...lease, ...damage }));
      await assert.rejects(open().exclusive(async () => {}), /this lease is damaged/);
    }
    assert.ok(s3.requests.every(({ method }) => method === "GET"));
  },
);
