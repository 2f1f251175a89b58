// Runs aptbox as the inputs say, and reports to the runner.
import { spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import type { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import { AptboxError } from "../lib/base/errors.ts";
import type { RepositoryChange } from "../lib/publish/result.ts";
import { type Plan, planOf } from "./inputs.ts";
import { addToSummary, annotate, setOutputs, withCommandsStopped } from "./runner.ts";
import { changeSummary, outputSummary } from "./summary.ts";

const PROGRAM = fileURLToPath(new URL("../cmd/main.ts", import.meta.url));
/** In characters. GitHub takes 1 MB of outputs from a job, and 1 MiB of summary from a step. */
const LONGEST_OUTPUT = 200_000;
const FAILED = 100;

async function collect(stream: Readable, { echo }: { echo: boolean }): Promise<string> {
  let text = "";
  for await (const piece of stream.setEncoding("utf8")) {
    text += piece;
    if (echo) process.stdout.write(piece);
  }
  return text;
}

/** Both streams are logged on standard output, since the runner keeps no order between two. */
function runAptbox({ args, env, publishes }: Plan): Promise<[string, string, unknown[]]> {
  const child = spawn(process.execPath, [...process.execArgv, PROGRAM, ...args], {
    env,
    stdio: ["ignore", "pipe", "pipe"],
  });
  for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => child.kill(signal));
  return Promise.all([
    collect(child.stdout, { echo: !publishes }),
    collect(child.stderr, { echo: true }),
    once(child, "close"),
  ]);
}

function reportChange(change: RepositoryChange, { restoreFrom }: Plan): void {
  const { repository, fingerprints, suites } = change;
  const added = suites.flatMap((suite) => suite.added).length;
  const removed = suites.flatMap((suite) => suite.removed).length;
  const changed = suites.some((suite) => suite.written);
  console.log(`${added} added, ${removed} removed`);
  setOutputs({ repository, changed, added, removed, fingerprint: fingerprints.join(" ") });
  addToSummary(changeSummary(change, restoreFrom));
}

async function main(): Promise<number> {
  const plan = planOf(process.env);
  const [output, messages, [status]] = await withCommandsStopped(() => runAptbox(plan));
  for (const [, level, message] of messages.matchAll(/^([EW]): (.*(?:\n {3}.*)*)/gm)) {
    annotate(level === "E" ? "error" : "warning", message);
  }
  if (output.length > LONGEST_OUTPUT) {
    annotate("warning", 'the output "stdout" is left empty, as GitHub cannot hold so much');
  } else {
    setOutputs({ stdout: output.replace(/\n$/, "") });
    if (output && !plan.publishes) addToSummary(outputSummary(output));
  }
  if (status === 0 && plan.publishes) reportChange(JSON.parse(output), plan);
  return typeof status === "number" ? status : FAILED;
}

try {
  process.exitCode = await main();
} catch (error) {
  if (!(error instanceof AptboxError)) throw error;
  annotate("error", error.message);
  process.exitCode = FAILED;
}
