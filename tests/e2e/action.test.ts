import assert from "node:assert/strict";
import { existsSync, globSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { NoOperationTraceWriter, parseWorkflow } from "@actions/workflow-parser";
import { parseAction } from "@actions/workflow-parser/actions/action-parser";
import { parse } from "yaml";
import { planOf } from "../../action/inputs.ts";
import { changeSummary } from "../../action/summary.ts";
import { readKeyring } from "../../lib/pgp/keyring.ts";
import { httpMock } from "../support/http-mock.ts";
import { mockS3 } from "../support/mock-s3.ts";
import { copyOfProject, nodeOnlyMachine } from "../support/npm.ts";
import { needs } from "../support/judges.ts";
import { opensslKey } from "../support/openssl.ts";
import { writeDeb } from "../support/packages.ts";
import { PLANTED_SETTINGS } from "../support/planted-settings.ts";
import { clientView, signingKey } from "../support/repository.ts";
import { aptboxOk, PROJECT, run } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";

const read = (...path) => readFileSync(join(...path), "utf8");
const action = parse(read(PROJECT, "action.yml"));
const machine = await nodeOnlyMachine();
after(machine.stop);
const actionFolder = copyOfProject();
const key = await signingKey();

function workspaceWith(...specs) {
  const workspace = scratch();
  for (const spec of specs) writeDeb(join(workspace, "build"), spec);
  return workspace;
}

/** The lines that a runner would obey. */
function commandsIn(log) {
  return log.replace(/^::stop-commands::(.+)\n[^]*?^::\1::$/gm, "").match(/^ *::.*/gm) ?? [];
}

/** Runs the Action as a runner does: every declared input is in a variable, given or not. */
async function step(workspace, inputs, env = {}) {
  for (const name of Object.keys(inputs)) assert.ok(name in action.inputs, name);
  const files = writeTree(scratch(), { output: "", summary: "" });
  const variables = Object.keys(action.inputs)
    .map((name) => [`INPUT_${name.toUpperCase()}`, inputs[name] ?? ""]);
  const { status, stdout, stderr } = await run("node", [join(actionFolder, action.runs.main)], {
    cwd: workspace,
    env: {
      ...machine.env,
      ...Object.fromEntries(variables),
      CI: "true",
      GITHUB_ACTIONS: "true",
      GITHUB_WORKSPACE: workspace,
      GITHUB_OUTPUT: join(files, "output"),
      GITHUB_STEP_SUMMARY: join(files, "summary"),
      ...env,
    },
  });
  const written = read(files, "output"), summary = read(files, "summary"), log = stdout + stderr;
  const blocks = [...written.matchAll(/^([\w-]+)<<(.+)\n([^]*?)\n\2$/gm)];
  const outputs = Object.fromEntries(blocks.map(([, name, , value]) => [name, value]));
  const secrets = [
    inputs.passphrase,
    env.AWS_SECRET_ACCESS_KEY,
    ...inputs.key?.match(/^\S{60,}/gm) ?? [],
  ];
  for (const secret of secrets.filter(Boolean)) {
    assert.ok(!(log + written + summary).includes(secret));
  }
  return { status, log, outputs, summary, commands: commandsIn(log) };
}

async function goodStep(...args) {
  const result = await step(...args);
  assert.equal(result.status, 0, result.log);
  return result;
}

test("action.yml, the workflows and the documented examples fit GitHub's schemas", () => {
  const errors = (parser, content) =>
    parser({ name: "file.yml", content }, new NoOperationTraceWriter()).context.errors.getErrors()
      .map(({ message }) => message);
  assert.deepEqual(errors(parseAction, read(PROJECT, "action.yml")), []);
  assert.notDeepEqual(
    errors(parseAction, read(PROJECT, "action.yml").replace("main:", "man:")),
    [],
  );

  const examples = [...read(PROJECT, "docs/action.md").matchAll(/^```yaml\n(on:[^]*?)^```/gm)];
  const workflows = globSync(join(PROJECT, ".github/workflows/*")).map((path) => read(path));
  assert.ok(examples.length > 0 && workflows.length > 0);
  for (const text of [...workflows, ...examples.map(([, text]) => text)]) {
    assert.deepEqual(errors(parseWorkflow, text), []);
    // Restoring jobs must take turns, and by default GitHub drops all waiting runs but the last.
    if (text.includes("restore-from")) assert.equal(parse(text).concurrency.queue, "max");
    const ours = Object.values(parse(text).jobs).flatMap(({ steps = [] }) => steps)
      .filter(({ uses }) => /^\.\/$|\/aptbox@/.test(uses));
    for (const name of ours.flatMap((it) => Object.keys(it.with))) {
      assert.ok(name in action.inputs, name);
    }
  }
});

test("jobs with no state add to the live site, which only the right key can take up", async () => {
  let live = scratch();
  await using site = await httpMock((_, reply) => reply.file(live));
  const inputs = { "key": key.secretKey, "url": site.url, "restore-from": site.url, "keep": "1" };

  const first = workspaceWith({ name: "one" }, { name: "two" });
  const { outputs, summary, commands } = await goodStep(first, {
    ...inputs,
    packages: "build/*.deb",
  });
  const { stdout, ...rest } = outputs;
  assert.deepEqual(Object.keys(outputs).sort(), Object.keys(action.outputs).sort());
  const { fingerprint } = key;
  assert.deepEqual(rest, {
    repository: "repo",
    changed: "true",
    added: "2",
    removed: "0",
    fingerprint,
  });
  assert.equal(JSON.parse(stdout).suites[0].binaries, 2);
  assert.match(summary, /<td>added<\/td><td>two<\/td><td>1\.0<\/td>/);
  assert.ok(summary.includes(`URIs: ${site.url.slice(0, -1)}`), summary);
  assert.match(commands.join("\n"), /^::warning::.* has no repository yet[^\n]*$/);
  assert.equal(existsSync(join(actionFolder, "node_modules/deno")), false);

  live = join(first, "repo");
  machine.requests.length = 0;
  const second = workspaceWith({ name: "two", version: "2.0" });
  const next = await goodStep(second, { ...inputs, packages: "build" });
  assert.deepEqual([next.outputs.added, next.outputs.removed, next.commands], ["1", "1", []]);
  assert.deepEqual(await clientView(join(second, "repo"), key.keyring), ["one 1.0", "two 2.0"]);
  assert.deepEqual(machine.requests, []);
  assert.ok(next.summary.includes("<td>upgraded</td><td>two</td><td>1.0 → 2.0</td>"), next.summary);

  const third = workspaceWith({ name: "three" });
  const refused = await step(third, {
    ...inputs,
    key: (await signingKey()).secretKey,
    packages: "build",
  });
  assert.equal(refused.status, 100);
  assert.match(refused.commands.join("\n"), /^::error::.*InRelease/);
  assert.equal(existsSync(join(third, "repo/dists")), false);

  const removal = scratch();
  await goodStep(removal, inputs);
  await goodStep(removal, { key: key.secretKey, command: "remove repo one" });
  assert.deepEqual(await clientView(join(removal, "repo"), key.keyring), ["two 1.0"]);
});

test("the command in the summary undoes the run, in a job with no state", async () => {
  let live = scratch();
  await using site = await httpMock((_, reply) => reply.file(live));
  const inputs = { "key": key.secretKey, "restore-from": site.url, "keep": "1", "history": "30d" };
  async function deploy(workspace, inputs) {
    const { summary } = await goodStep(workspace, inputs);
    live = join(workspace, "repo");
    return summary;
  }
  const release = (version) =>
    deploy(workspaceWith({ name: "one", version }), { ...inputs, packages: "build" });
  assert.doesNotMatch(await release("1.0"), /rollback/);
  const summary = await release("2.0");
  assert.match(summary, /stable, state 2: 1 upgraded;/);
  const [, command] = /<pre>(aptbox rollback .*)<\/pre>/.exec(summary);
  await deploy(scratch(), { key: key.secretKey, command });
  assert.deepEqual(await clientView(live, key.keyring), ["one 1.0"]);
  assert.match(await release("1.0"), /stable, state 3: nothing changed/);
});

test("it publishes to S3 with a locked key, and a repeat changes nothing", async () => {
  const passphrase = "correct 'horse' $staple";
  const keygen = ["keygen", "--user", "Example <a@example.org>", "--out", "-"];
  const locked = (await aptboxOk(keygen, { env: { APTBOX_PASSPHRASE: passphrase } })).stdout;
  const s3 = await mockS3(), workspace = workspaceWith({});
  const inputs = { key: locked, passphrase, repository: "s3://bucket/apt", packages: "build" };
  Object.assign(inputs, { suite: "nightly", component: "extra" });
  try {
    const wrong = await step(workspace, { ...inputs, passphrase: "not this one" }, s3.env);
    assert.match(wrong.commands.join("\n"), /^::error::.*passphrase/);
    await goodStep(workspace, inputs, s3.env);
    assert.match(s3.text("apt/dists/nightly/InRelease"), /^Components: extra$/m);
    assert.equal((await goodStep(workspace, inputs, s3.env)).outputs.changed, "false");
  } finally {
    s3.close();
  }
});

test("inputs and packages stay text: to the shell, the runner and the summary", async () => {
  const names = ["a $(touch ran) b.deb", "c[1].deb", "d e.deb"];
  const workspace = workspaceWith(...names.map((fileName, i) => ({ name: `p${i}`, fileName })));
  writeDeb(workspace, { name: "p3", fileName: "--unsigned.deb" });
  writeTree(workspace, PLANTED_SETTINGS);
  const origin = "<img src=x> `touch ran`; $HOME";
  const { outputs, summary } = await goodStep(workspace, {
    key: key.secretKey,
    packages: `build/${names[0]}\r\n\nbuild/c[1].deb "build/d e.deb" --*.deb\n`,
    flags: `--origin '${origin}' \\\n --no-contents`,
  });
  assert.equal(outputs.added, "4");
  assert.ok(read(workspace, "repo/dists/stable/Release").includes(`Origin: ${origin}\n`));
  assert.doesNotMatch(summary, /<img|\n\n./);

  writeTree(workspace, { Packages: "Package: a\nDescription: ::error::x\n .\n </pre>\n" });
  const shown = await goodStep(workspace, {
    command: "aptbox query -P a -n -s Description Packages",
  });
  assert.deepEqual([shown.outputs.stdout, shown.commands], ["::error::x\n .\n </pre>", []]);
  assert.equal(shown.summary.match(/<\/pre>/g).length, 1);
  assert.equal(existsSync(join(workspace, "ran")), false);
});

test("bad inputs fail the step by name, and no key is ever made", async () => {
  const cases = [
    [{ packages: "build" }, '"key" is empty'],
    [{ key: key.secretKey, packages: "build\nnone/*.deb" }, '"none/*.deb", which matches nothing'],
    [{ key: key.secretKey, packages: "build", keep: "many" }, "--keep"],
    [{ key: key.secretKey.slice(0, 200), packages: "build" }, "APTBOX_KEY"],
    [{ command: "publish repo build" }, "no key to sign with"],
    [{ command: "keygen --user 'A <a@example.org>' --out -" }, "may not make a key"],
    [{ command: "list repo", suite: "stable" }, '"suite" has no effect'],
    [{ command: "list 'repo" }, "unclosed quote"],
  ];
  for (const [inputs, words] of cases) {
    const workspace = workspaceWith({}), HOME = scratch();
    const { status, commands, log } = await step(workspace, inputs, { HOME });
    assert.equal(status, 100, log);
    assert.ok(commands.some((line) => line.startsWith("::error::") && line.includes(words)), log);
    assert.deepEqual([
      existsSync(join(workspace, "repo/dists")),
      readdirSync(HOME).includes(".config"),
    ], [false, false]);
  }
});

test("the inputs for aliases, fields, attachments and switches become flags", async () => {
  const workspace = writeTree(workspaceWith({ name: "one" }), { "my notes": "text" });
  const inputs = {
    "key": key.secretKey,
    "packages": "build/*",
    "suite": "trixie",
    "alias": "stable\n13\n",
    "field": "Version=13\nX-Note=--unsigned a b",
    "attach": "main/notes=my notes",
    "origin": "Example",
    "url": "https://example.org/apt",
    "changelogs": "true",
    "strict": "true",
    "skip-existing": "true",
    "create": "false",
  };
  await goodStep(workspace, inputs);
  const repo = join(workspace, "repo");
  assert.deepEqual(await clientView(repo, key.keyring, "13"), ["one 1.0"]);
  assert.match(read(repo, "dists/stable/Release"), /^X-Note: --unsigned a b\nChangelogs: /m);
  assert.equal(read(repo, "dists/trixie/main/notes"), "text");
  writeDeb(join(workspace, "build"), { name: "one", files: { rebuilt: "x" } });
  assert.equal((await goodStep(workspace, inputs)).outputs.changed, "false");
  const refusal = await step(workspace, { ...inputs, strict: "yes" });
  assert.match(refusal.log, /"strict" is true or false/);
});

const build = (name, version) => ({ name, version, architecture: "amd64", component: "main" });
const UNCHANGED = {
  suite: "stable",
  written: true,
  binaries: 3,
  sources: 0,
  added: [],
  removed: [],
};

function summaryOf(suites, repository = "repo", restoreFrom = undefined) {
  const whole = suites.map((suite) => ({ ...UNCHANGED, ...suite }));
  return changeSummary({ repository, title: "T", fingerprints: [], suites: whole }, restoreFrom);
}

test("the summary says what changed, and offers to undo only a state that the run made", () => {
  const added = [build("a", "1.10"), build("b", "1"), build("c", "1")];
  const removed = [build("a", "1.9"), build("b", "2"), build("d", "1")];
  const cases = [
    [{ state: 7, added, removed }, ", state 7: 1 upgraded, 1 downgraded, 1 added, 1 removed", 6],
    [{ state: 2, reconfigured: true }, ", state 2: settings, attachments or aliases changed", 1],
    [
      { state: 2, reconfigured: true, aliases: ["x"] },
      ", state 2: settings, attachments or aliases changed",
    ],
    [{ state: 1, created: true, added }, ", state 1: created, 3 added"],
    [{ state: 7, written: false }, ", state 7: nothing changed"],
    [{ state: 7 }, ", state 7: nothing changed, but a new Release was written"],
    [{ added }, ": 3 added"],
  ];
  for (const [suite, words, to] of cases) {
    const summary = summaryOf([{ ...suite, previousState: to }]);
    assert.ok(summary.includes(`<p>stable${words}; 3 packages in all</p>`), summary);
    const command = /<pre>(.*)<\/pre>/.exec(summary)?.[1];
    assert.equal(command, to && `aptbox rollback repo --suite stable --to ${to}`);
  }
});

test("the command that undoes a run is quoted, and restores with no credentials shown", () => {
  const url = "https://me:secret@example.org/apt/?token=secret";
  const spellings = [
    { "INPUT_RESTORE-FROM": url },
    { INPUT_FLAGS: `--restore-from ${url} --strict` },
    { INPUT_FLAGS: `--restore-from=${url}` },
  ];
  for (const inputs of spellings) {
    const { restoreFrom } = planOf({ INPUT_KEY: "key", ...inputs });
    const summary = summaryOf([{ state: 2, previousState: 1 }], "-my repo", restoreFrom);
    const command =
      "rollback './-my repo' --suite stable --to 1 --restore-from https://example.org/apt";
    assert.ok(summary.includes(`<pre>aptbox ${command}</pre>`), summary);
  }
});

test("the summary of any number of changes fits GitHub's limit", () => {
  const added = Array.from({ length: 300 }, (_, i) => build(`p${i}${"é".repeat(200)}`, "1"));
  assert.match(summaryOf([{ added }]), /And 100 more\./);
  for (const length of [30, 200, 5000]) {
    const summary = summaryOf(
      Array.from({ length }, (_, i) => ({ suite: `s${i}`, state: 2, previousState: 1, added })),
    );
    assert.ok(Buffer.byteLength(summary) < 2 ** 20);
    assert.equal(summary.match(/aptbox rollback/g).length, Math.min(length, 200));
    assert.equal(summary.includes("And 4800 more suites."), length === 5000);
  }
});

for (const kind of ["RSA", "P-256", "Ed25519"]) {
  test(
    `it signs with a command's ${kind} key, and keeps a keyring package`,
    needs("openssl"),
    async () => {
      const { publicFile, command } = await opensslKey(kind);
      const flags = ["--public-key", publicFile, "--sign-command", command, "--out", "-"];
      const { stdout: certificate } = await aptboxOk(["keygen", "--user", "Example", ...flags]);
      const workspace = workspaceWith({ name: "aa", version: "1" });
      const signer = { "key": certificate, "sign-command": command };
      const settings = { "keyring-package": "example", "url": "https://example.org/apt" };
      const { summary } = await goodStep(workspace, { packages: "build", ...signer, ...settings });
      assert.match(summary, /apt-get install example-archive-keyring/);
      await goodStep(workspace, { command: "remove repo aa", ...signer });
      const names = await clientView(join(workspace, "repo"), await readKeyring(certificate));
      assert.match(names.join(), /^example-archive-keyring [\d.]+$/);

      const failing = { ...signer, "sign-command": "echo denied >&2; exit 1" };
      const { status, commands } = await step(workspace, failing);
      assert.equal(status, 100);
      assert.match(commands.join(), /::error::the sign command failed.*denied/);
    },
  );
}
