import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import test from "node:test";
import { bucketUrl, s3Settings } from "../../lib/storage/s3/settings.ts";
import { textOf } from "../../lib/storage/s3/xml.ts";
import { s3Error } from "../support/mock-s3.ts";
import { commitTexts, CONTRACT, fingerprint, pathsIn, textAt } from "./contract.ts";
import { s3Test } from "./s3-setup.ts";

const KEYS = { AWS_ACCESS_KEY_ID: "id", AWS_SECRET_ACCESS_KEY: "hush" };

for (const [title, check] of Object.entries(CONTRACT)) {
  s3Test(`S3: ${title}`, (_, open) => check(() => open()), { pageSize: 2 });
}

test("the address and the variables give the bucket's URL", () => {
  function url(address, env) {
    const settings = s3Settings(address, { ...KEYS, ...env });
    return `${bucketUrl(settings, settings.region)} ${settings.prefix}`;
  }
  assert.equal(url("s3://apt"), "https://apt.s3.us-east-1.amazonaws.com ");
  assert.equal(
    url("S3://apt.example.org//a//b/", { AWS_REGION: "eu-west-1\n", AWS_DEFAULT_REGION: "other" }),
    "https://s3.eu-west-1.amazonaws.com/apt.example.org a/b/",
  );
  assert.equal(
    url("s3://apt/", { AWS_REGION: "", AWS_DEFAULT_REGION: "cn-north-1" }),
    "https://apt.s3.cn-north-1.amazonaws.com.cn ",
  );
  assert.equal(
    url("s3://apt/x", {
      AWS_ENDPOINT_URL: "http://other",
      AWS_ENDPOINT_URL_S3: "http://localhost:9/s3/",
    }),
    "http://localhost:9/s3/apt x/",
  );
});

test("bad settings are named, and no secret is shown", () => {
  const cases = [
    ["s3://", {}, /no valid bucket/],
    ["s3://id:hush@apt", {}, /no valid bucket/],
    ["s3://apt/../other", {}, /no path inside/],
    ["s3://apt", { AWS_ACCESS_KEY_ID: "", AWS_PROFILE: "default" }, /needs AWS_ACCESS_KEY_ID/],
    ["s3://apt", { AWS_SECRET_ACCESS_KEY: undefined }, /needs AWS_SECRET_ACCESS_KEY/],
    ["s3://apt", { AWS_SESSION_TOKEN: "hush\nhush" }, /AWS_SESSION_TOKEN holds/],
    ["s3://apt", { AWS_REGION: "example.org/" }, /not a region/],
    ["s3://apt", { AWS_ENDPOINT_URL: "localhost:9000" }, /AWS_ENDPOINT_URL is not/],
    ["s3://apt", { AWS_ENDPOINT_URL: "http://id:hush@localhost" }, /AWS_ENDPOINT_URL is not/],
  ];
  for (const [address, env, expected] of cases) {
    assert.throws(
      () => s3Settings(address, { ...KEYS, ...env }),
      ({ message }) => expected.test(message) && !message.includes("hush"),
    );
  }
});

test("XML entities are decoded once", () => {
  assert.equal(textOf("<K>&amp;lt;&quot;&#38;&#x2b;&what;</K>", "K"), '&lt;"&+&what;');
});

s3Test("uploads carry a type and a cache lifetime, and no encoding", async (s3, open) => {
  const storage = open({ env: { AWS_SESSION_TOKEN: "to+ken" } });
  const forever = "public, max-age=31536000, immutable";
  const expected = {
    "pool/main/a.tar.xz": ["application/x-xz", forever],
    "a_1_all.deb": ["application/vnd.debian.binary-package", forever],
    "dists/s/main/by-hash/SHA256/ab": ["application/octet-stream", forever],
    "dists/pool/main/Packages.gz": ["application/gzip", "no-cache"],
    "dists/s/InRelease": ["text/plain; charset=utf-8", "no-cache"],
    "index.html": ["text/html; charset=utf-8", "no-cache"],
  };
  await storage.exclusive(async () => {
    for (const path of Object.keys(expected)) await storage.add(path, Buffer.from("x"));
    await storage.delete(["gone"]);
  });
  for (const [path, values] of Object.entries(expected)) {
    const { headers } = s3.objects.get(`r/${path}`);
    assert.deepEqual([headers["content-type"], headers["cache-control"]], values);
  }
  for (const { headers, query } of s3.requests) {
    assert.equal(headers["content-encoding"], undefined);
    assert.equal(headers["x-amz-security-token"] ?? query["X-Amz-Security-Token"], "to+ken");
  }
});

s3Test("only what another tool uploaded is downloaded to be compared", async (s3, open) => {
  const storage = open();
  s3.put("r/theirs", "same");
  await storage.exclusive(() => storage.add("ours", Buffer.from("same")));
  s3.requests.length = 0;
  for (const path of ["ours", "theirs"]) {
    assert.equal(await storage.probe(path, fingerprint("same")), "same");
    assert.equal(await storage.probe(path, fingerprint("diff")), "other");
  }
  assert.deepEqual(s3.requests.filter(({ method }) => method === "GET").map(({ key }) => key), [
    "r/theirs",
    "r/theirs",
  ]);
});

s3Test("a listing leaves out neighbours and keys that no path leads to", async (s3, open) => {
  for (const key of ["r/pool/", "r/pool//a", "r/../a", "r/./a", "r2/a", "r/pool/a"]) {
    s3.put(key, "");
  }
  assert.deepEqual(await pathsIn(open()), ["pool/a"]);
  assert.deepEqual(await Array.fromAsync(open().walk("", () => true)), [{ path: "pool/a" }]);
}, { pageSize: 1 });

s3Test("a wrong clock on this machine does no harm", async (s3, open) => {
  s3.put("r/old", "old");
  assert.equal((await open().stat("old")).size, 3);
  const storage = open();
  await storage.exclusive(() => commitTexts(storage, { old: undefined, new: "new" }));
  assert.deepEqual(await pathsIn(storage), ["new"]);
}, { clockOffset: -3_600_000 });

s3Test("the bucket's own region is taken over", async (s3, open) => {
  s3.put("r/a", "found");
  s3.intercept = ({ headers }) =>
    headers.authorization.includes("/eu-north-1/")
      ? undefined
      : s3Error(301, "PermanentRedirect", { "x-amz-bucket-region": "eu-north-1" });
  assert.equal(await textAt(open(), "a"), "found");
});

s3Test("a region that only the error's body names is taken over too", async (s3, open) => {
  s3.put("r/a", "found");
  const body = "<Error><Code>AuthorizationHeaderMalformed</Code><Region>attic</Region></Error>";
  s3.intercept = ({ headers }) =>
    headers.authorization.includes("/attic/") ? undefined : { status: 400, body };
  assert.equal(await textAt(open(), "a"), "found");
});

for (const conditions of ["ignored", "refused"]) {
  s3Test(
    `a store where conditions are ${conditions} is reported, and serves one writer`,
    async (s3, open) => {
      for (const storage of [open(), open()]) {
        await storage.exclusive(async () => {
          await storage.add("pool/a", Buffer.from(s3.objects.has("r/pool/a") ? "second" : "first"));
          await commitTexts(storage, { InRelease: `${await textAt(storage, "InRelease") ?? ""}x` });
        });
        assert.match(
          storage.messages.join("\n"),
          /^s3:\/\/bucket\/r: the store ignores conditional writes[^\n]*$/,
        );
      }
      assert.deepEqual([s3.text("r/pool/a"), s3.text("r/InRelease")], ["first", "xx"]);
    },
    { conditions },
  );
}

for (const header of ["if-match", "if-none-match"]) {
  s3Test(`a store that ignores only ${header} is reported`, async (s3, open) => {
    s3.intercept = ({ headers }) => void delete headers[header];
    const storage = open();
    await storage.exclusive(async () => {});
    assert.match(storage.messages.join(), /ignores conditional writes/);
  });
}

/** Two suites with `states` by-hash copies each. Returns the paths outside those folders. */
function putSuites(s3, states) {
  const names = ["InRelease", "by-hash.x", "by-hash0", "main/Packages"];
  for (const suite of ["a+é", "b"]) {
    for (const name of names) s3.put(`r/dists/${suite}/${name}`, "");
    for (let at = 0; at < states; at++) s3.put(`r/dists/${suite}/by-hash/${at % 7}/${at}`, "");
  }
  return ["a+é", "b"].flatMap((suite) => names.map((name) => `dists/${suite}/${name}`));
}

async function walkSuites(storage) {
  const names = storage.walk("dists/", (folder) => !folder.endsWith("/by-hash/"));
  return await Array.fromAsync(names, ({ path }) => path);
}

s3Test(
  "a walk costs the same however much the folders hold that it leaves out",
  async (s3, open) => {
    for (const states of [10, 1000]) {
      const expected = putSuites(s3, states);
      s3.requests.length = 0;
      assert.deepEqual(await walkSuites(open()), expected);
      assert.equal(s3.requests.length, 3);
    }
  },
  { pageSize: 5 },
);

s3Test("a walk passes keys that sort after the one that it skips to", async (s3, open) => {
  const expected = putSuites(s3, 3);
  for (const name of "abc") s3.put(`r/dists/b/by-hash/\u{10ffff}${name}`, "");
  assert.deepEqual(await walkSuites(open()), expected);
}, { pageSize: 1 });

const WITHOUT_START_AFTER = {
  ignores: (query) => void delete query["start-after"],
  refuses: () => s3Error(501, "NotImplemented"),
};

for (const [verb, answer] of Object.entries(WITHOUT_START_AFTER)) {
  s3Test(`a store that ${verb} start-after is asked once, and walked whole`, async (s3, open) => {
    const expected = putSuites(s3, 21);
    s3.intercept = ({ query }) => "start-after" in query ? answer(query) : undefined;
    assert.deepEqual(await walkSuites(open()), expected);
    assert.equal(s3.requests.length, 50 / 5 + 1);
  }, { pageSize: 5 });
}

s3Test("a walk of a listing that loops is an error", async (s3, open) => {
  putSuites(s3, 20);
  s3.intercept = ({ query }) => {
    delete query["start-after"];
    delete query["continuation-token"];
  };
  await assert.rejects(walkSuites(open()), /not a valid S3 listing/);
}, { pageSize: 5 });
