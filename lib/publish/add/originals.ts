// A later revision of a source package leaves out the upstream tarball that an earlier one brought.

import { filesOf } from "../../archive/pool-files.ts";
import { nameOf } from "../../base/archive-path.ts";
import { AptboxError } from "../../base/errors.ts";
import type { Storage } from "../../storage/storage.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import type { Input, InputFile } from "./read-inputs.ts";

/** The path of a stored file with the bytes that an input lacks. */
export async function findOriginal(
  storage: Storage,
  draft: SuiteDraft,
  input: Input,
  wanted: InputFile,
): Promise<string> {
  for await (const path of likelyPaths(storage, draft, input)) {
    if (nameOf(path) !== wanted.name) continue;
    const presence = await storage.probe(path, wanted);
    if (presence === "same") return path;
  }
  throw lostOriginal(input, wanted);
}

async function* likelyPaths(storage: Storage, draft: SuiteDraft, { name }: Input) {
  for (const listed of draft.named(name)) yield* filesOf(listed).map(({ path }) => path);
  for await (const { path } of storage.walk("pool/", () => true)) yield path;
}

export function lostOriginal({ files: [dsc] }: Input, { name }: InputFile): AptboxError {
  const reason = `it lists ${name}, which is neither beside it nor, with those bytes, in the pool`;
  const hint = "Put that file beside the .dsc.";
  return new AptboxError("not-found", reason, { file: dsc.file, hint });
}
