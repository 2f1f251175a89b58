import { utimesSync } from "node:fs";
import { dirname } from "node:path";
import { AptboxError, blame, throwFaults } from "../../base/errors.ts";
import { currentTime, status } from "../../base/job.ts";
import { counted, encodeText } from "../../base/text.ts";
import { readStanzaBatches } from "../../deb822/read.ts";
import { readUserFile } from "../../fs/read-file.ts";
import { ContentsBuilder } from "../../index/contents.ts";
import { scanPackages } from "../../scan/packages.ts";
import { sortOutcomes } from "../entries.ts";
import { fileOf } from "../paths.ts";
import { pathOf } from "./outputs.ts";
import type { ContentsPlan, IndexPlan } from "./plan.ts";
import type { Run } from "./run.ts";

const DAY_MS = 86_400_000;

/** One Contents file, and the Packages indexes that it covers. */
interface Group {
  readonly output: ContentsPlan;
  readonly members: readonly IndexPlan[];
  /** When its oldest form was modified; 0 if one is missing. */
  readonly time: number;
}

/** Stages the Contents files that are out of date, oldest first, as far as the budget goes. */
export async function stageContents(
  all: readonly IndexPlan[],
  wanted: (members: readonly IndexPlan[]) => boolean,
  run: Run,
): Promise<void> {
  const byPath = Map.groupBy(
    all.filter(({ contents }) => contents),
    ({ contents }) => contents!.path,
  );
  const groups = [...byPath.values()].filter(wanted).map((members): Group => {
    const output = members[0].contents!;
    return {
      output,
      members,
      time: Math.min(...run.outputs.times(output).map((time) => time ?? 0)),
    };
  });
  let spent = 0;
  for (const group of groups.sort((a, b) => a.time - b.time)) {
    const { output } = group;
    run.staging.sweep(dirname(output.path));
    await run.attempt(output, async () => {
      const isUpToDate = await isCurrent(group, run);
      if (isUpToDate) return;
      if (spent < output.maxChange * 1024) spent += await rebuild(group, run);
      else status(run.options, ` ${output.path}: put off, as MaxContentsChange is reached`);
    });
  }
}

async function isCurrent({ output, members, time }: Group, run: Run): Promise<boolean> {
  const sources = members.flatMap((member) => run.outputs.times(member.output));
  const restaged = members.some(({ output }) =>
    output.forms.some((form) => run.staging.isStaged(pathOf(output, form)))
  );
  return !restaged && sources.every((source) => (source ?? 0) < time) &&
    await run.outputs.keep(output, run.cache(members[0].cache));
}

/** Returns the bytes written. */
async function rebuild({ output, members, time }: Group, run: Run): Promise<number> {
  const header = output.header ? [encodeText(await readUserFile(output.header))] : [];
  const builder = new ContentsBuilder();
  const counts = [];
  for (const member of members) counts.push(await addPackages(member, builder, run));
  if (counts.every((count) => count === undefined)) {
    const file = members[0].output.path;
    throw new AptboxError("not-found", "this index must be built before its Contents", { file });
  }
  const packages = counted(counts.reduce<number>((sum, count) => sum + (count ?? 0), 0), "package");
  const content = [...header, ...builder.chunks()];
  const written = await run.write(output, content, run.cache(members[0].cache), packages);
  const now = currentTime(run.options);
  if (written === undefined && now.getTime() - time >= output.ageInDays * DAY_MS) {
    run.staging.afterCommit(() => touch(output, now));
  }
  return written ?? 0;
}

/** Contents follows Packages, so that both name the same packages and sections. */
async function addPackages(
  member: IndexPlan,
  builder: ContentsBuilder,
  run: Run,
): Promise<number | undefined> {
  const { options } = run;
  const cache = run.cache(member.cache);
  const index = await run.outputs.read(member.output, cache);
  if (!index) return undefined;
  const files: string[] = [];
  const owners: string[] = [];
  for await (
    const entries of readStanzaBatches(index, { file: member.output.path, sloppy: true })
  ) {
    for (const entry of entries) {
      files.push(fileOf(entry.get("Filename") ?? "", member));
      owners.push([entry.get("Section"), entry.get("Package")].filter(Boolean).join("/"));
    }
  }
  const outcomes = await scanPackages(files, { ...options, hashes: [], contents: true, cache });
  const { records, faults } = sortOutcomes(outcomes, options);
  throwFaults(faults, `${counted(faults.length, "file")} could not be read`);
  records.forEach(({ fileList }, at) => builder.add(owners[at], fileList!));
  return records.length;
}

function touch(output: ContentsPlan, now: Date): void {
  for (const file of output.forms.map((form) => pathOf(output, form))) {
    try {
      utimesSync(file, now, now);
    } catch (error) {
      throw blame(error, file);
    }
  }
}
