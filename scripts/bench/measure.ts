import type { Side } from "./job.ts";
import type { Shell } from "./shell.ts";

export interface Measurement {
  /** The median wall time. */
  readonly seconds: number;
  /** The median CPU time, user and system, of all processes and threads. */
  readonly cpuSeconds: number;
  /** The highest resident size of any one process. */
  readonly megabytes: number;
}

export interface Conditions {
  readonly runs: number;
  readonly writes: boolean;
  readonly oneCore: boolean;
}

/** Runs the sides in turn, so that drift hits them alike. The first round only warms the caches. */
export function measure(
  shell: Shell,
  sides: readonly Side[],
  conditions: Conditions,
): Measurement[] {
  const rounds = Array.from(
    { length: conditions.runs + 1 },
    () => sides.map((side) => runOnce(shell, side, conditions)),
  ).slice(1);
  return sides.map((_, index) => {
    const runs = rounds.map((round) => round[index]);
    return {
      seconds: median(runs.map((run) => run.seconds)),
      cpuSeconds: median(runs.map((run) => run.cpuSeconds)),
      megabytes: Math.max(...runs.map((run) => run.megabytes)),
    };
  });
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function runOnce(
  shell: Shell,
  { reset = "", timed }: Side,
  { writes, oneCore }: Conditions,
): Measurement {
  shell.run(`${reset}\nsync`);
  const script = `start=$EPOCHREALTIME\n${timed}\n${
    writes ? "sync" : ""
  }\necho "$start $EPOCHREALTIME" > .times`;
  shell.run(script, [
    "/usr/bin/time",
    "-f",
    "%U %S %M",
    "-o",
    ".usage",
    ...oneCore ? ["taskset", "-c", "0"] : [],
  ]);
  const [start, end] = shell.read(".times").split(" ").map(Number);
  const [user, system, kibibytes] = shell.read(".usage").split(" ").map(Number);
  return { seconds: end - start, cpuSeconds: user + system, megabytes: kibibytes * 1024 / 1e6 };
}
