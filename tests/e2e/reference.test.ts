import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { COMMAND_GROUPS } from "../../cmd/registry.ts";
import { loadDefinitions } from "../../cmd/reference/definitions.ts";
import { commandReference } from "../../cmd/reference/markdown.ts";
import { makeManPage } from "../../scripts/make-reference.ts";
import { needs } from "../support/judges.ts";
import { aptboxOk, PROJECT, succeed } from "../support/run.ts";
import { scratch, writeTree } from "../support/scratch.ts";

/** What is typed, and what one Tab must make of it. */
const COMPLETIONS = {
  "aptbox compa": "aptbox compare-versions",
  "aptbox query --show-f": "aptbox query --show-field",
  "aptbox query -P x Pack": "aptbox query -P x Packages.xz",
  "aptbox query --root st": "aptbox query --root state",
  "aptbox pdiff ap": "aptbox pdiff apply",
  "aptbox completions z": "aptbox completions zsh",
  "aptbox compare-versions 1 n": "aptbox compare-versions 1 ne",
  "aptbox mirror --indexes res": "aptbox mirror --indexes resign",
  "aptbox mirror --indexes=res": "aptbox mirror --indexes=resign",
};

async function folderFor(shell) {
  const { stdout } = await aptboxOk(["completions", shell]);
  return writeTree(scratch(), { "_aptbox": stdout, "Packages.xz": "", "state/x": "", "stray": "" });
}

/** Types each line and a Tab into an interactive shell, which then records the line. */
async function typeInto(shell, startup, setup) {
  const cwd = writeTree(await folderFor(shell), {
    setup: `aptbox() { echo "aptbox $*" >> typed; }\n${setup}\n`,
    driver: `zmodload zsh/zpty; zpty shell '${startup}'
      zpty -w shell 'source ./setup; echo RE""ADY'; zpty -r shell seen '*READY*'
      for line; do zpty -w shell "$line"$'\\t; echo DO""NE'; zpty -r shell seen '*DONE*'; done`,
  });
  await succeed("zsh", ["-f", "driver", ...Object.keys(COMPLETIONS)], {
    cwd,
    env: { TERM: "vt100" },
  });
  const typed = readFileSync(join(cwd, "typed"), "utf8").trim().split("\n");
  assert.deepEqual(typed.map((line) => line.replace(/[=/]$/, "")), Object.values(COMPLETIONS));
}

test(
  "bash completes",
  needs("bash", "zsh"),
  () => typeInto("bash", "bash --norc -i", "source ./_aptbox"),
);

test(
  "zsh completes",
  needs("zsh"),
  () => typeInto("zsh", "zsh -f -i", "fpath=($PWD $fpath); autoload -U compinit; compinit -u -D"),
);

test("fish completes", needs("fish"), async () => {
  const script = "function aptbox; end; source _aptbox; for line in $argv; complete -C $line; end";
  const { stdout, stderr } = await succeed(
    "fish",
    ["--no-config", "-c", script, ...Object.keys(COMPLETIONS)],
    { cwd: await folderFor("fish") },
  );
  assert.deepEqual(
    [stdout.trim().split("\n").map((line) => line.replace(/\/?(\t.*)?$/, "")), stderr],
    [Object.values(COMPLETIONS).map((line) => line.split(" ").at(-1)), ""],
  );
});

test("docs/commands.md is up to date", async () => {
  const written = readFileSync(join(PROJECT, "docs/commands.md"), "utf8");
  const current = written === commandReference(await loadDefinitions(COMMAND_GROUPS));
  assert.ok(current, "docs/commands.md is out of date: run bun scripts/make-reference.ts");
});

test(
  "the man page renders without a warning, and has every flag and example",
  needs("groff"),
  async () => {
    const flags = ["-man", "-Tascii", "-ww", "-P-cbou", "-rLL=300n"];
    const { stdout, stderr } = await succeed("groff", flags, { input: await makeManPage() });
    assert.equal(stderr, "");
    for (const { flags, examples } of await loadDefinitions(COMMAND_GROUPS)) {
      for (const text of [...flags.map(({ name }) => `--${name}`), ...examples]) {
        assert.ok(stdout.includes(text), text);
      }
    }
  },
);
