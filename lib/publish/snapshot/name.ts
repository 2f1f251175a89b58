// What may be frozen, and under which name.

import { RELEASE_FILE_NAMES } from "../../archive/release-files.ts";
import { AptboxError } from "../../base/errors.ts";
import { isName, type Layout } from "../../repository/layout.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import { foldCase } from "../../repository/stored-files.ts";
import type { Suite } from "../../repository/suite.ts";

export function checkSnapshotName(name: string): void {
  const isOneFolder = !name.includes("/") && name.length <= 200;
  if (isOneFolder && isName(name)) return;
  throw new AptboxError("usage", `${JSON.stringify(name)} cannot name a snapshot`, {
    hint: "Use letters, digits and . _ + ~ -, and not the name of an index folder such as source.",
  });
}

export function requireFreezable(suite: Suite): void {
  const file = suite.storage.location;
  const refusal = (reason: string, hint: string) =>
    new AptboxError("unsupported", reason, { file, hint });
  if (suite.owner === "snapshot") {
    throw refusal(`suite ${suite.name} is a snapshot itself`, "Name the suite that it is of.");
  }
  if (suite.owner === "foreign") {
    const reason = `another tool wrote suite ${suite.name}, and may delete its packages`;
    throw refusal(reason, "Take it over with 'aptbox publish --adopt', or mirror it, first.");
  }
  if (suite.layout.flat) {
    const hint = "Keep its states with --history, for 'aptbox rollback' and 'aptbox serve', or " +
      "save one with 'aptbox export'.";
    throw refusal("a flat repository has no suites, so it has no snapshots", hint);
  }
}

/** A snapshot's folder is in its suite's, beside the components. */
export async function requireFreeName(
  repository: StoredRepository,
  suite: Suite,
  state: Suite,
  layout: Layout,
): Promise<void> {
  const { storage, records } = repository;
  const name = layout.folder.slice(suite.layout.folder.length, -1);
  const refusal = (reason: string, hint = "Choose another name.") =>
    new AptboxError("conflict", reason, { file: storage.location, hint });
  const releases = [suite.release, state.release];
  const isTop = (path: string): boolean => foldCase(path.split("/")[0]) === foldCase(name);
  if (releases.some(({ components }) => components.some(isTop))) {
    throw refusal(`${name} is a component of suite ${suite.name}`);
  }
  const present = repository.at(layout.folder);
  if (present?.owner === "snapshot" && !present.isBare) {
    const hint =
      "A snapshot never changes. Choose another name, or first remove it with --whole-suite.";
    throw refusal(`snapshot ${layout.suite} exists, and has another state`, hint);
  }
  if (present && present.owner !== "snapshot") throw refusal(`${layout.suite} is a suite`);
  const paths = [...RELEASE_FILE_NAMES, ...releases.flatMap(({ files }) => [...files.keys()])];
  if (paths.some(isTop)) throw refusal(`suite ${suite.name} has files under the name ${name}`);
  // What a killed or a removed snapshot left is no obstacle.
  if (present || records.unfinished.has(layout.folder)) return;
  for await (const { path } of storage.list(layout.folder)) {
    if (!path.includes("/by-hash/")) throw refusal(`${path} is in the way`);
  }
}
