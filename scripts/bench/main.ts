// Races the compiled binary against its peers and prints Markdown tables. Needs Debian or Ubuntu.
//   deno task bench [--runs 5] [--folder DIR] [--binary FILE] [--no-one-core] [NAME...]
// Each NAME narrows the run to the jobs whose name starts with it.
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import process from "node:process";
import { parseArgs } from "node:util";
import { Corpora } from "./corpora.ts";
import type { Job, ManySuitesJob, Side } from "./job.ts";
import {
  ARCHITECTURES_JOBS,
  type ArchitecturesJob,
  serveNineArchitectures,
  SUITE_FLAGS,
} from "./jobs/architectures.ts";
import { FETCHING_JOBS } from "./jobs/fetching.ts";
import {
  AGE_JOBS,
  type AgeJob,
  DISK_JOBS,
  type DiskJob,
  HISTORY_JOBS,
  STATES,
} from "./jobs/history.ts";
import { INDEXING_JOBS } from "./jobs/indexing.ts";
import { MANY_SUITES_JOBS, PUBLISHING_JOBS } from "./jobs/publishing.ts";
import { SCALE_JOBS, type ScaleJob } from "./jobs/scale.ts";
import { measure, type Measurement } from "./measure.ts";
import { installPeers } from "./peers.ts";
import { startLongLink, startNginx } from "./server.ts";
import { Shell } from "./shell.ts";

const { values, positionals: names } = parseArgs({
  allowPositionals: true,
  options: {
    "runs": { type: "string", default: "5" },
    "folder": { type: "string", default: join(tmpdir(), "aptbox-bench") },
    "binary": { type: "string" },
    "no-one-core": { type: "boolean" },
  },
});
const runs = Number(values.runs), folder = resolve(values.folder);
const isWanted = ({ name }: { name: string }): boolean =>
  names.length === 0 || names.some((start) => name.startsWith(start));

installPeers();
if (!values.binary) execFileSync("bun", ["scripts/build.ts"], { stdio: ["ignore", 2, 2] });
const corpora = new Corpora(join(folder, "corpora"));
const work = join(folder, `work-${process.pid}`), KEYS = join(work, "keys");
const variables = { APTBOX: resolve(values.binary ?? "dist/aptbox"), KEYS, GNUPGHOME: KEYS };
const keys = new Shell(KEYS, variables);
const server = await startNginx(keys, join(work, "job"));
const longLink = await startLongLink(server);
const urls = { URL: server.url, FAR_URL: longLink.url };
const newShell = (): Shell => new Shell(join(work, "job"), { ...variables, ...urls });

function shown({ seconds, megabytes }: Measurement): string {
  return `${seconds.toFixed(seconds < 0.2 ? 3 : 2)} s, ${Math.round(megabytes)} MB`;
}

function shownWithCpu({ cpuSeconds, megabytes }: Measurement): string {
  return `${cpuSeconds.toFixed(2)} s of CPU, ${Math.round(megabytes)} MB`;
}

function requireSameResults(job: Pick<Job, "name">, shell: Shell, sides: readonly Side[]): void {
  const [first, ...others] = sides.map(({ result }) => shell.run(result));
  if (first === "" || others.some((other) => other !== first)) {
    throw new Error(`${job.name}: the outputs differ, or are empty`);
  }
}

function race(job: Job): string[] {
  const shell = newShell(), { ours, peer } = job.setUp(shell, corpora);
  const [all, one] = (values["no-one-core"] ? [false] : [false, true]).map((oneCore) => {
    const pair = measure(shell, [ours, peer], { runs, writes: job.writes, oneCore });
    requireSameResults(job, shell, [ours, peer]);
    return { pair, ratio: `${(pair[1].seconds / pair[0].seconds).toFixed(2)}×` };
  });
  return [job.title, job.peer, ...all.pair.map(shown), all.ratio, `${job.goal}×`, one?.ratio ?? ""];
}

function raceBesideSuites(job: ManySuitesJob): string[] {
  const shell = newShell();
  const setUp = job.setUp(shell, corpora);
  const sides = [setUp.ours, setUp.alone, setUp.peer];
  const [ours, alone, peer] = measure(shell, sides, { runs, writes: job.writes, oneCore: false });
  requireSameResults(job, shell, sides);
  const ratio = (a: number, b: number): string => `${(a / b).toFixed(2)}×`;
  return [
    job.title,
    shownWithCpu(alone),
    shownWithCpu(ours),
    ratio(ours.cpuSeconds, alone.cpuSeconds),
    ratio(ours.megabytes, alone.megabytes),
    `at most ${job.costGoal}×`,
    job.peer,
    shown(ours),
    shown(peer),
    ratio(peer.seconds, ours.seconds),
    `${job.goal}×`,
  ];
}

function scale(job: ScaleJob): string[] {
  const [small, large] = (["6k", "63k"] as const).map((corpus) => {
    const shell = newShell();
    return measure(shell, [job.setUp(shell, corpora, corpus)], {
      runs: Math.min(runs, 3),
      writes: job.writes,
      oneCore: false,
    })[0];
  });
  return [job.title, shown(small), shown(large), `${(large.seconds / small.seconds).toFixed(1)}×`];
}

function acrossArchitectures(job: ArchitecturesJob): string[] {
  const cells = ["--arch amd64", ""].map((architectures) => {
    const shell = newShell();
    serveNineArchitectures(shell, corpora);
    const side = { ...job.side(shell, `${SUITE_FLAGS} ${architectures}`), result: "" };
    return shown(measure(shell, [side], { runs: 1, writes: job.writes, oneCore: false })[0]);
  });
  return [job.title, ...cells, "under 500 MB"];
}

function withAge(job: AgeJob): string[] {
  const shell = newShell();
  const setUp = job.setUp(shell, corpora);
  const sides = [setUp.young, setUp.old];
  const [young, old] = measure(shell, sides, { runs, writes: job.writes, oneCore: false });
  requireSameResults(job, shell, sides);
  const releaseSizes = shell.run("stat -c '%s bytes' {young,old}/dists/stable/Release");
  return [
    job.title,
    shown(young),
    shown(old),
    `${(old.seconds / young.seconds).toFixed(2)}×`,
    `at most ${job.costGoal}×`,
    ...releaseSizes.trim().split("\n"),
  ];
}

function onDisk(job: DiskJob): string[] {
  const shell = newShell();
  const script = job.setUp(shell, corpora);
  // du counts a file once, however many links it has.
  const megabytes = (): number => parseInt(shell.run("du -s -B1 ours")) / 1e6;
  const before = megabytes();
  shell.run(script);
  const sizes = [before, megabytes() - before].map((size) => `${size.toFixed(1)} MB`);
  return [job.title, ...sizes, job.goal];
}

function printTable<Row>(
  headings: string[],
  rows: readonly Row[],
  cellsOf: (row: Row) => string[],
): void {
  if (rows.length === 0) return;
  const print = (cells: string[]): void => console.log(`| ${cells.join(" | ")} |`);
  console.log();
  print(headings);
  print(headings.map(() => "---"));
  for (const row of rows) print(cellsOf(row));
}

try {
  keys.run(`chmod 700 . && "$APTBOX" keygen --user 'Benchmark <bench@example.org>' --out secret.asc
    gpg -q --import secret.asc && gpg --export > public.gpg`);
  const version = { timed: '"$APTBOX" --version', result: "" };
  const [start] = measure(keys, [version], { runs: 21, writes: false, oneCore: false });
  console.log(
    `${availableParallelism()} cores of ${cpus()[0].model}; --version takes ${shown(start)}`,
  );
  const jobs = [...INDEXING_JOBS, ...PUBLISHING_JOBS, ...FETCHING_JOBS, ...HISTORY_JOBS].filter(
    isWanted,
  );
  printTable(["Job", "Peer", "aptbox", "Peer's", "Faster by", "Goal", "On one core"], jobs, race);
  const costHeadings = ["Suite alone", "Beside the others", "CPU", "Memory", "Goal"];
  printTable(
    ["Job", ...costHeadings, "Peer", "aptbox", "Peer's", "Faster by", "Goal"],
    MANY_SUITES_JOBS.filter(isWanted),
    raceBesideSuites,
  );
  const aged = `After ${STATES.toLocaleString("en")} states`;
  printTable(
    ["Job", "At first", aged, "Longer by", "Goal", "Release at first", "Release after"],
    AGE_JOBS.filter(isWanted),
    withAge,
  );
  printTable(["Job", "Repository", "Grows by", "Goal"], DISK_JOBS.filter(isWanted), onDisk);
  printTable(
    ["Job", "6,000 packages", "63,000 packages", "Longer by"],
    SCALE_JOBS.filter(isWanted),
    scale,
  );
  printTable(
    ["Job", "One architecture", "Nine architectures", "Goal"],
    ARCHITECTURES_JOBS.filter(isWanted),
    acrossArchitectures,
  );
} finally {
  longLink.stop();
  server.stop();
  keys.run("gpgconf --kill all");
  rmSync(work, { recursive: true, force: true });
}
