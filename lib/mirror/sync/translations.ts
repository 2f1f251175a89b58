// Keeps a Translation index that would stop apt from getting the mirror's own signature.

import { isListedIn } from "../../archive/listing.ts";
import { AptboxError } from "../../base/errors.ts";
import { warn } from "../../base/job.ts";
import { checkTranslation, isTranslation } from "../../index/translation.ts";
import { type HeldIndex, readHeld } from "./gather.ts";
import type { Run, UpstreamSuite } from "./run.ts";

/** The indexes that the mirror may list. A bad one is an error, unless missing ones are allowed. */
export async function withoutBadTranslations(
  run: Run,
  suite: UpstreamSuite,
  indexes: readonly HeldIndex[],
): Promise<HeldIndex[]> {
  const sound: HeldIndex[] = [];
  for (const held of indexes) {
    const fault = isDue(run, suite, held) && await faultOf(run, suite, held);
    if (!fault) {
      sound.push(held);
      continue;
    }
    if (!run.options.allowMissing) {
      const { code, reason, file, line } = fault;
      const hint = "Tell the repository's owner. With --allow-missing, the file is left out.";
      throw new AptboxError(code, reason, { file, line, hint });
    }
    warn(run.options, `Left out: ${fault.message}`);
    run.result.missing.push(suite.folder + held.index.path);
  }
  return sound;
}

/** One that is resigned already is not unpacked again. A dry run does not fetch any. */
function isDue({ options, writer }: Run, suite: UpstreamSuite, held: HeldIndex): boolean {
  if (options.indexes !== "resign" || options.dryRun) return false;
  if (!isTranslation(held.index.path)) return false;
  const stored = writer.repository.at(suite.folder);
  if (options.verify || !stored?.isResigned) return true;
  const { files } = stored.release;
  return held.forms.some(({ entry }) => !entry.digests.sha256 || !isListedIn(files, entry));
}

async function faultOf(
  run: Run,
  suite: UpstreamSuite,
  held: HeldIndex,
): Promise<AptboxError | undefined> {
  const file = `${suite.repository.name} ${held.index.path}`;
  try {
    await checkTranslation(readHeld(run, suite, held), file);
  } catch (error) {
    if (error instanceof AptboxError && error.code === "syntax") return error;
    throw error;
  }
}
