import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import test, { after } from "node:test";
import { pathToFileURL } from "node:url";
import { ListedPackage, readPackages } from "../../lib/archive/listed-package.ts";
import { Stanza } from "../../lib/deb822/stanza.ts";
import { compareVersions } from "../../lib/deb822/version.ts";
import { VERSION_KEY_SCRIPT } from "../../lib/publish/landing/list-script.ts";
import { renderLandingPage } from "../../lib/publish/landing/page.ts";
import { clientSetup } from "../../lib/publish/landing/setup.ts";
import { serveFolder } from "../../lib/serve/serve.ts";
import { aptRoot } from "../support/apt.ts";
import { launchChromium, visit } from "../support/chromium.ts";
import { needs } from "../support/judges.ts";
import { debs, signingKey } from "../support/repository.ts";
import { aptboxOk, run } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";

const BROWSER = { ...needs("chromium", "apt-get", "curl"), timeout: 120_000 };
const MARKUP = `</script><!--<img src=x onerror="window.ran=1"> & $&`;

const site = scratch();
const key = await signingKey();
const server = await serveFolder({ folder: site, port: 0 });
let browser;
after(async () => {
  await browser?.close();
  await server.close();
});

async function open(name, options) {
  browser ??= await launchChromium();
  return await visit(browser, `${server.url}${encodeURIComponent(name)}/`, options);
}

function publish(name, packages, ...flags) {
  const signer = flags.includes("--unsigned") ? [] : ["--key", key.secretFile];
  return aptboxOk(["publish", join(site, name), ...debs(...packages), ...signer, ...flags]);
}

const names = (page) => page.locator("#packages h3").allTextContents();
const versions = (page) => page.locator(".version code").allTextContents();
const links = (page) =>
  page.locator("#packages a").evaluateAll((all) => all.map((link) => link.getAttribute("href")));
const countIs = (page, text) =>
  page.waitForSelector(`#count:text-is("${text}")`, { timeout: 9000 });

const ORIGIN = { suite: "stable", kind: "deb", file: "Packages" };
const listed = (fields) => new ListedPackage(Stanza.of(Object.entries(fields)), ORIGIN);
const indexOf = (suite, architecture = "amd64") =>
  `dists/${suite}/main/binary-${architecture}/Packages`;

/** Writes a repository's page. A suite is signed, and left to be fetched, unless it says otherwise. */
function writePage(name, suites, fingerprints = [], rest = {}) {
  const html = renderLandingPage({
    title: name,
    flat: false,
    fingerprints,
    ...rest,
    suites: suites.map((suite) => ({
      components: ["main"],
      architectures: ["amd64"],
      hasSources: false,
      signed: true,
      indexes: [indexOf(suite.name)],
      packages: undefined,
      ...suite,
    })),
  });
  writeTree(site, { [`${name}/index.html`]: html });
  return new TextDecoder().decode(html);
}

/** Runs the set-up lines in a shell, with a scratch root in place of /etc/apt. */
async function follow(lines) {
  const apt = aptRoot("");
  const script = `sudo() { "$@"; }\n${lines.replaceAll("/etc/apt/", `${apt.root}/etc/apt/`)}`;
  const { status, stderr } = await run("sh", ["-ec", script], { env: apt.env, cwd: apt.root });
  assert.deepEqual([status, stderr], [0, ""], lines);
  return apt;
}

test("the copied lines of each suite set up real apt", BROWSER, async () => {
  const name = "it's $HOME (a+b)";
  await publish(name, ["hello 1.0"], "--origin", "Café & Co");
  await publish(name, ["hello 2.0~rc1+b1"], "--suite", "next");
  const { page, errors } = await open(name, { permissions: ["clipboard-read", "clipboard-write"] });
  assert.equal(
    (await page.textContent(".fingerprint")).replaceAll(" ", ""),
    key.keyring.fingerprints[0],
  );
  assert.equal(await page.inputValue("#setup-suite"), "stable");
  for (const [suite, version] of [["stable", "1.0"], ["next", "2.0~rc1+b1"]]) {
    await page.selectOption("#setup-suite", suite);
    await page.click(".copy:visible");
    await page.waitForSelector(".copy:visible:text('Copied')");
    const lines = await page.evaluate(() => navigator.clipboard.readText());
    assert.match(lines, /^Signed-By: \/etc\/apt\/keyrings\/cafe-co.gpg$/m);
    await (await follow(lines)).clean("download", `hello=${version}`);
  }
  assert.deepEqual(await versions(page), ["2.0~rc1+b1", "1.0"]);
  assert.ok(
    (await fetch(await page.locator(".version a").first().evaluate((link) => link.href))).ok,
  );
  await page.selectOption("#filter", "stable");
  assert.deepEqual(await versions(page), ["1.0"]);
  assert.deepEqual(errors, []);
});

test(
  "with --url the lines need no script, for flat and unsigned repositories too",
  BROWSER,
  async () => {
    for (const flag of ["flat", "unsigned"]) {
      await publish(flag, ["hello 1.0"], `--${flag}`, "--url", server.url + flag);
      const { page } = await open(flag, { javaScriptEnabled: false });
      await (await follow(await page.textContent("pre"))).clean("download", "hello");
      assert.equal(await page.getByText("not signed").count(), flag === "unsigned" ? 1 : 0);
    }
  },
);

test(
  "package text stays text, nothing else is loaded, and a phone needs no side scrolling",
  BROWSER,
  async () => {
    const homepages = [
      "javascript:window.ran=1",
      "data:text/html,x",
      "//example.org",
      `https://example.org/"><b>`,
    ];
    const packages = homepages.map((Homepage, i) => ({
      name: `p${i}${"x".repeat(80)}`,
      fields: { Homepage, Description: MARKUP },
    }));
    await publish("markup", packages, "--origin", MARKUP, "--description", MARKUP);
    const { page, requests, errors } = await open("markup", {
      viewport: { width: 320, height: 640 },
    });
    assert.deepEqual([await page.title(), await page.textContent("h1")], [MARKUP, MARKUP]);
    assert.deepEqual(
      await page.locator("#packages p").allTextContents(),
      homepages.map(() => MARKUP),
    );
    assert.deepEqual(
      await page.getByText("homepage").evaluateAll((links) =>
        links.map((link) => link.getAttribute("href"))
      ),
      [homepages[3]],
    );
    assert.equal(await page.locator("img, b").count(), 0);
    assert.deepEqual(await page.evaluate("[window.ran, document.documentElement.scrollWidth]"), [
      undefined,
      320,
    ]);
    assert.deepEqual([requests, errors], [[page.url()], []]);

    const background = () => page.evaluate("getComputedStyle(document.body).backgroundColor");
    const light = await background();
    await page.emulateMedia({ colorScheme: "dark" });
    assert.notEqual(await background(), light);
  },
);

test("60,000 packages are all searched, but drawn a page at a time", BROWSER, async () => {
  const packages = Array.from({ length: 60_000 }, (_, i) =>
    listed({
      Package: i === 59_999 ? "tool" : `lib${i % 1000 === 7 ? "tool" : "item"}${i}`,
      Version: `1.${i}`,
      Architecture: "amd64",
      Description: i === 5 ? "A Tool for gardens" : `sample number ${i}`,
      Filename: `pool/main/${i}.deb`,
    }));
  writePage("large", [{ name: "stable", packages }]);
  const { page, errors } = await open("large");
  assert.equal((await names(page)).length, 100);
  await page.click("#more");
  assert.equal(new Set(await names(page)).size, 200);
  await page.fill("#search", "TOOL");
  const found = await names(page);
  assert.deepEqual([found[0], found.at(-1), await page.textContent("#count")], [
    "tool",
    "libitem5",
    "62 of 60,000 packages",
  ]);
  await page.fill("#search", "gardens tool");
  assert.deepEqual(await names(page), ["libitem5"]);
  await page.fill("#search", "(.*");
  assert.deepEqual([await names(page), errors], [[], []]);
});

test("other suites are fetched when asked for, once, and merged in", BROWSER, async () => {
  await publish("deferred", ["hello 1.9 amd64"]);
  await publish(
    "deferred",
    ["hello 1.10 amd64", "hello 1.10 arm64", "manual 1 all"],
    "--suite",
    "next",
  );
  await publish("deferred", ["hello 1.9~rc1 amd64", "hello 1.9 amd64", "gone 1"], "--suite", "old");
  const packages = await readPackages(
    readFileSync(join(site, "deferred", indexOf("stable"))),
    ORIGIN,
  );
  const indexes = [indexOf("next"), indexOf("next", "arm64")];
  writePage("deferred", [
    { name: "empty", indexes: [] },
    { name: "next", indexes },
    { name: "old" },
    { name: "stable", packages },
  ]);
  const { page, requests, errors } = await open("deferred");
  await countIs(page, "1 package in 2 of 4 suites");
  assert.equal(await page.textContent("#include"), "Include 2 more suites");
  assert.deepEqual(requests, [page.url()]);

  await page.selectOption("#filter", "next");
  await countIs(page, "2 packages in next");
  assert.deepEqual(await page.locator(".version a").allTextContents(), ["amd64", "arm64", "all"]);

  await page.selectOption("#filter", "All suites");
  await page.fill("#search", "rc1");
  await countIs(page, "0 of 2 packages in 3 of 4 suites");
  await page.click("#include");
  await countIs(page, "1 of 3 packages");
  assert.deepEqual(await versions(page), ["1.10", "1.9", "1.9~rc1"]);
  assert.deepEqual(await page.locator(".suite").allTextContents(), [
    "next",
    "old",
    "stable",
    "old",
  ]);
  const files = await links(page);
  assert.equal(files.length, 4);
  for (const file of files) assert.ok((await fetch(new URL(file, page.url()))).ok, file);
  assert.ok(await page.isHidden("#include"));
  const fetched = [...indexes, indexOf("old")].map((path) => page.url() + path);
  assert.deepEqual([requests.slice(1), errors], [fetched, []]);

  await page.selectOption("#filter", "old");
  await page.goto(`${page.url()}aptbox-suites.json`);
  await page.goBack();
  await countIs(page, "1 of 2 packages in old");
});

test("suites that share an array share its data", BROWSER, async () => {
  const packages = [listed({ Package: "hello", Version: "1", Description: "written once" })];
  const copies = Array.from({ length: 40 }, (_, i) => ({ name: `copy${i}`, packages }));
  const other = { name: "other", packages: [listed({ Package: "hello", Version: "1:0" })] };
  const html = writePage("shared", [{ name: "none", packages: [] }, ...copies, other]);
  assert.equal(html.split("written once").length, 2);
  const { page, errors } = await open("shared");
  assert.deepEqual(await page.locator(".suite").allTextContents(), ["other", "40 suites"]);
  await page.selectOption("#filter", "copy39");
  await countIs(page, "1 package in copy39");
  assert.deepEqual([await versions(page), errors], [["1"], []]);
});

test("an unsigned suite leaves the lines of a signed one signed", BROWSER, async () => {
  await publish("mixed", ["hello 1.0"]);
  await publish("mixed", ["hello 2.0"], "--suite", "test", "--unsigned");
  for (const fingerprints of [key.keyring.fingerprints, []]) {
    writePage("mixed", [{ name: "stable" }, { name: "test", signed: false }], fingerprints);
    const { page } = await open("mixed");
    assert.equal(await page.locator(".fingerprint").count(), fingerprints.length);
    assert.ok(await page.isVisible("a[href='archive-keyring.gpg']"));
    for (const [suite, signed] of [["stable", true], ["test", false]]) {
      await page.selectOption("#setup-suite", suite);
      const lines = await page.textContent("pre:visible");
      assert.deepEqual([/Signed-By: \/etc/.test(lines), /Trusted/.test(lines)], [signed, !signed]);
      assert.equal(await page.getByText("not signed").isVisible(), !signed);
      await (await follow(lines)).clean("download", "hello");
    }
  }
});

test("embedded or fetched, text stays text and files are in the repository", BROWSER, async () => {
  const outside = [
    "../x.deb",
    "pool/../../x.deb",
    "/x.deb",
    "//example.org/x",
    "https://example.org/x",
  ];
  const stanzas = [
    `Package: a<b>\nVersion: <b>\nHomepage: javascript:window.ran=1\nDescription: ${MARKUP}\n more`,
    "package: bytes\r\nVersion: 1\r\nDescription: caf\xe9\r\nFilename: ./pool//%2e%2e/a#b?.deb\r",
    ...outside.map((path, i) => `Package: outside\nVersion: ${i}\nFilename: ${path}`),
  ];
  const binaries = Buffer.from(`${stanzas.join("\n\n")}\n`, "latin1");
  const sources = Buffer.from(
    "Package: src\nVersion: 1\nDirectory: pool/s\nFiles:\n 0 1 s.dsc.tar.gz\n 0 1 s_1.dsc\n",
  );
  writeTree(site, { "text/Packages": binaries, "text/Sources": sources });
  const embedded = [
    ...await readPackages(binaries, ORIGIN),
    ...await readPackages(sources, { ...ORIGIN, kind: "source" }),
  ];
  for (const packages of [embedded, undefined]) {
    writePage("text", [{ name: "stable", indexes: ["Packages", "Sources"], packages }]);
    const { page, errors } = await open("text");
    if (!packages) await page.click("#include");
    await countIs(page, "4 packages");
    assert.deepEqual(await names(page), ["a<b>", "bytes", "outside", "src"]);
    const summaries = await page.locator("#packages p").allTextContents();
    assert.deepEqual(summaries, [MARKUP, packages ? "café" : "caf\ufffd", "", ""]);
    assert.deepEqual(await links(page), ["./pool/%252e%252e/a%23b%3F.deb", "./pool/s/s_1.dsc"]);
    assert.deepEqual([await page.locator("img, b").count(), errors], [0, []]);
  }
});

test(
  "a failed fetch is reported, spares the other suites and can be retried",
  BROWSER,
  async () => {
    const packages = [listed({ Package: "hello", Version: "1" })];
    writePage("failed", [{ name: "bad" }, { name: "good" }, { name: "stable", packages }]);
    const badIndex = `failed/${indexOf("bad")}`;
    writeTree(site, {
      [badIndex]: "<h1>Not here</h1>",
      [`failed/${indexOf("good")}`]: "Package: good\n",
    });
    const { page } = await open("failed");
    await page.click("#include");
    assert.match(await page.textContent("#failure:visible"), /of bad: .* lists no packages/);
    await countIs(page, "2 packages in 2 of 3 suites");

    rmSync(join(site, badIndex));
    await page.selectOption("#filter", "bad");
    assert.match(await page.textContent("#failure:visible"), /of bad: .* 404/);
    await countIs(page, "bad is not loaded");

    writeTree(site, { [badIndex]: "Package: mended\n" });
    await page.selectOption("#filter", "All suites");
    await page.click("#include");
    await countIs(page, "3 packages");
    assert.ok(await page.isHidden("#failure"));

    await page.goto(pathToFileURL(join(site, "failed/index.html")).href);
    await page.click("#include");
    assert.match(
      await page.textContent("#failure:visible"),
      /of bad, good: .* not on a web server/,
    );
    assert.deepEqual(await names(page), ["hello"]);
  },
);

const day = (number) => new Date(Date.UTC(2026, 0, number, 9, 30));
const builds = (...specs) =>
  specs.map((spec) => {
    const [name, version, architecture = "amd64"] = spec.split(" ");
    return { name, version, architecture };
  });
const change = (state, rest) => ({
  state,
  date: day(state),
  added: [],
  removed: [],
  total: 2,
  ...rest,
});
const snapshot = (name, rest) => ({
  name,
  date: day(1),
  components: ["main"],
  hasSources: false,
  signed: true,
  expires: false,
  ...rest,
});
const textsOf = async (locator) =>
  (await locator.allInnerTexts()).map((text) => text.replace(/\s+/g, " ").trim());
const shownChanges = (page) => textsOf(page.locator("#changes li:visible"));
const snapshotLines = (page) => page.textContent("#snapshots ~ .card pre:visible");
const pick = (page, name) => page.getByRole("link", { name, exact: true }).click();

test("recent changes of all suites show newest first, with no script", BROWSER, async () => {
  const [older, newer] = ["1.9", "1.10"].map((it) => builds(`a ${it} amd64`, `a ${it} arm64`));
  const stable = [
    change(5, { added: older, removed: newer, rollbackTo: 3 }),
    change(4, { added: [...newer, ...builds("b 1 all")], removed: [...older, ...builds("c 2")] }),
    change(3, { date: day(4) }),
    change(1, { isFirst: true }),
  ];
  const next = [change(9, { date: day(2), added: builds("d 1"), removed: builds("d 1") })];
  writePage("changes", [{ name: "next", changes: next }, { name: "stable", changes: stable }]);
  const { page } = await open("changes", { javaScriptEnabled: false });
  assert.deepEqual(await shownChanges(page), [
    "stable · state 5 2026-01-05 09:30 UTC Rolled back to state 3. downgraded a 1.10 → 1.9 amd64, arm64",
    "stable · state 4 2026-01-04 09:30 UTC upgraded a 1.9 → 1.10 amd64, arm64 added b 1 all removed c 2 amd64",
    "stable · state 3 2026-01-04 09:30 UTC Settings or attachments changed.",
  ]);
  await page.getByText("2 earlier changes").click();
  assert.deepEqual((await shownChanges(page)).slice(3), [
    "next · state 9 2026-01-02 09:30 UTC replaced d 1 amd64",
    "stable · state 1 2026-01-01 09:30 UTC The log begins with 2 packages.",
  ]);
});

test("large changes in many suites are counted, and no history shows no heading", () => {
  const many = (prefix, length) => builds(...Array.from({ length }, (_, i) => `${prefix}${i} 1`));
  const lists = { added: many("new", 3000), removed: many("old", 2000) };
  const changes = Array.from({ length: 10 }, (_, i) => change(11 - i, lists));
  const suites = Array.from({ length: 40 }, (_, i) => ({ name: `suite${i}` }));
  const bare = writePage("counted", suites, [], { snapshots: [] });
  assert.doesNotMatch(bare, /<h2>(Recent changes|Snapshots)/);
  const html = writePage("counted", suites.map((suite) => ({ ...suite, changes })));
  assert.match(html, /and 4995 more: 2995 added, 2000 removed/);
  assert.ok(html.length - bare.length < 20_000);
});

test("each of 400 snapshots gives its own lines, and the page stays small", BROWSER, async () => {
  const snapshots = Array.from({ length: 400 }, (_, i) =>
    snapshot(`stable/n${i}`, {
      date: day(i),
      expires: i % 2 === 1,
      signed: i !== 7,
      ...i < 100 && { components: ["main", "extra"], hasSources: true },
    }));
  const write = (snapshots) => writePage("many", [{ name: "stable" }], [], { snapshots });
  assert.ok(write(snapshots).length - write([]).length < 45_000);
  assert.equal(write(snapshots.toReversed()), write(snapshots));
  const expected = (suite, { expires, ...rest }, url) =>
    clientSetup({ ...rest, url, name: "many", suite, checkValidUntil: !expires });

  const { page, errors } = await open("many", {
    permissions: ["clipboard-read", "clipboard-write"],
  });
  assert.equal(await page.textContent("#snapshots li"), "stable/n399 2027-02-03 09:30 UTC\n");
  assert.ok((await page.locator("#snapshots").boundingBox()).height < 250);
  for (const i of [399, 398, 201, 203, 200, 7, 0]) {
    await pick(page, snapshots[i].name);
    await page.click("#snapshots ~ .card .copy:visible");
    await page.waitForSelector("#snapshots ~ .card .copy:visible:text('Copied')");
    const lines = await page.evaluate(() => navigator.clipboard.readText());
    assert.equal(lines, expected(snapshots[i].name, snapshots[i], page.url()));
    assert.equal(lines.includes("\nCheck-Valid-Until: no\n"), i % 2 === 1);
    assert.equal(await page.getByText("not signed").isVisible(), i === 7);
    assert.equal(await page.locator("pre:visible").count(), 2);
  }
  assert.deepEqual(errors, []);

  const url = "https://example.org/apt";
  writePage("many", [{ name: "stable" }], [], { snapshots, url });
  const { page: plain } = await open("many", { javaScriptEnabled: false });
  assert.equal(await plain.locator("pre:visible").count(), 1);
  await pick(plain, "stable/n399");
  assert.equal(await snapshotLines(plain), expected("stable/n399", snapshots[399], url));
  await pick(plain, "stable/n2");
  assert.equal(await snapshotLines(plain), expected("NAME-OF-THE-SNAPSHOT", snapshots[2], url));
  assert.match(await plain.innerText(":target"), /Put the name that you picked/);
});

test("apt takes an expired snapshot that has outlived its suite", BROWSER, async () => {
  const flags = ["--key", key.secretFile, "--valid-for", "1d"];
  const env = { SOURCE_DATE_EPOCH: String(day(2).getTime() / 1000) };
  await aptboxOk(["publish", join(site, "expired"), ...debs("hello 1.0"), ...flags], { env });
  const dists = join(site, "expired/dists");
  const frozen = scratch();
  cpSync(join(dists, "stable"), frozen, { recursive: true });
  rmSync(join(dists, "stable"), { recursive: true });
  cpSync(frozen, join(dists, "stable/old"), { recursive: true });
  const write = (expires) =>
    writePage("expired", [], [], { snapshots: [snapshot("stable/old", { expires })] });
  const linesOf = async () => {
    const { page, errors } = await open("expired");
    await pick(page, "stable/old");
    assert.ok(await page.isVisible("a[href='archive-keyring.gpg']"));
    assert.deepEqual(errors, []);
    return await snapshotLines(page);
  };
  write(true);
  await (await follow(await linesOf())).clean("download", "hello");
  write(false);
  await assert.rejects(follow(await linesOf()), /expired/);
});

test("the history's text stays text, on a phone too", BROWSER, async () => {
  const text = `${MARKUP}\nEOF\n${"x".repeat(80)}`;
  const added = [{ name: text, version: text, architecture: text }];
  const snapshots = Array.from(
    { length: 7 },
    (_, i) =>
      snapshot(`${i}${text}`, { components: [text], date: i % 2 ? undefined : new Date(NaN) }),
  );
  writePage("odd", [{ name: text, changes: [change(2, { added })] }], [], { snapshots });
  const { page, requests, errors } = await open("odd", { viewport: { width: 320, height: 640 } });
  assert.equal(await page.textContent("#changes code"), text);
  for (const [place, { name, components }] of snapshots.toReversed().entries()) {
    const link = page.locator("#snapshots a").nth(place);
    assert.equal(await link.textContent(), name);
    await link.click();
    const setup = { url: page.url(), name: "odd", suite: name, components, signed: true };
    assert.equal(await snapshotLines(page), clientSetup(setup));
  }
  assert.equal(await page.locator("img, b, #snapshots time").count(), 0);
  const seen = await page.evaluate("[window.ran, document.documentElement.scrollWidth]");
  assert.deepEqual([seen, requests, errors], [[undefined, 320], [page.url()], []]);
});

test("a rollback and a snapshot reach the page, whose lines set up apt", BROWSER, async () => {
  const repo = join(site, "history");
  await publish("history", ["hello 1.0"], "--keep", "1", "--valid-for", "7d");
  await publish("history", ["hello 2.0"]);
  await aptboxOk(["rollback", repo, "--key", key.secretFile]);
  await aptboxOk(["snapshot", repo, "good"]);
  const { page, errors } = await open("history");
  const undated = (await shownChanges(page)).map((text) => text.replace(/ \S+ \S+ UTC/, ":"));
  assert.deepEqual(undated, [
    "stable · state 3: Rolled back to state 1. downgraded hello 2.0 → 1.0 amd64",
    "stable · state 2: upgraded hello 1.0 → 2.0 amd64",
    "stable · state 1: The log begins with 1 package.",
  ]);
  assert.deepEqual(await page.locator("#snapshots a").allTextContents(), ["stable/good"]);
  assert.deepEqual(await versions(page), ["1.0"]);

  await publish("history", ["hello 3.0"]);
  await page.reload();
  await pick(page, "stable/good");
  const lines = await snapshotLines(page);
  assert.match(lines, /^Suites: stable\/good$[^]*^Check-Valid-Until: no$/m);
  await (await follow(lines)).clean("download", "hello=1.0");

  await aptboxOk(["remove", repo, "--suite", "stable/good", "--whole-suite"]);
  await page.reload();
  assert.deepEqual([await page.locator("#snapshots").count(), errors], [0, []]);
});

test("the page orders versions as compareVersions does", () => {
  const versionKey = new Function(`${VERSION_KEY_SCRIPT}; return versionKey;`)();
  const pieces = ["", "0", "1", "09", "10", "~", "a", "Z", "+", ".", "-", ":"];
  const samples = new Set(
    pieces.flatMap((a) => pieces.flatMap((b) => pieces.map((c) => a + b + c))),
  );
  samples.add("1:2.0~rc1-3+b1").add("1.18446744073709551616").add("1.18446744073709551617");
  const keyed = [...samples].map((version) => [version, versionKey(version)]);
  for (const [a, x] of keyed) {
    for (const [b, y] of keyed) {
      const order = x < y ? -1 : x > y ? 1 : 0;
      if (order !== compareVersions(a, b)) assert.fail(`"${a}" against "${b}" gave ${order}`);
    }
  }
});

test("the user's own index.html is kept", async () => {
  writeTree(site, { "own/index.html": "<h1>Mine</h1>" });
  await publish("own", ["hello 1.0"]);
  assert.equal(readFileSync(join(site, "own/index.html"), "utf8"), "<h1>Mine</h1>");
});
