import { dirname, join, relative, resolve, sep } from "node:path";
import { AptboxError, unlessFaulty } from "../base/errors.ts";
import { isFile } from "../fs/paths.ts";
import { isS3Location, openStorage } from "../storage/open.ts";
import { readMirrorSuites, STATE_PATH } from "./mirror-state.ts";

/** A mirror of a sources file keeps its records at its top. Below that, a suite has no history. */
export async function refusePartOfMirror(location: string): Promise<void> {
  if (isS3Location(location) || isFile(join(location, STATE_PATH))) return;
  const folder = resolve(location);
  for (let top = folder; top !== dirname(top);) {
    top = dirname(top);
    if (!isFile(join(top, STATE_PATH))) continue;
    const below = `${relative(top, folder).replaceAll(sep, "/")}/`;
    const suites = await unlessFaulty(readMirrorSuites(await openStorage(top)));
    const suite = [...suites?.keys() ?? []].find((it) => it.startsWith(below));
    if (suite === undefined) return;
    const hint = `Give ${top} with --suite ${suite}, or another of its suites.`;
    throw new AptboxError("usage", "this is part of a mirror of a sources file", {
      file: location,
      hint,
    });
  }
}
