import { basename, dirname, join } from "node:path";
import { AptboxError, blame } from "../base/errors.ts";
import { currentTime, type JobOptions, warn } from "../base/job.ts";
import { LIMITS } from "../base/limits.ts";
import { decodeText } from "../base/text.ts";
import { isClearsigned } from "../deb822/clearsigned.ts";
import { parseRelease } from "../index/release.ts";
import { signRelease } from "../index/sign-release.ts";
import type { Signer } from "../pgp/signer.ts";
import { commitFiles, discardFiles, type StagedFile, stageFile } from "../fs/atomic-file.ts";
import { readLocalFile } from "../fs/read-file.ts";

/** Writes Release.gpg and InRelease beside a Release file, and returns their paths. */
export async function signReleaseFile(
  path: string,
  signer: Signer,
  job: JobOptions = {},
): Promise<string[]> {
  const release = await readLocalFile(path, LIMITS.releaseFile);
  checkIsRelease(release, path);
  const now = currentTime(job);
  for (const warning of await signer.warnings(now)) warn(job, warning);
  const { inRelease, releaseGpg } = await signRelease(release, signer, now).catch((error) => {
    throw error instanceof AptboxError && error.line ? blame(error, path) : error;
  });
  const staged: StagedFile[] = [];
  try {
    staged.push(await stageFile(join(dirname(path), "Release.gpg"), releaseGpg, job));
    staged.push(await stageFile(join(dirname(path), "InRelease"), inRelease, job));
    await commitFiles(staged);
  } finally {
    discardFiles(staged);
  }
  return staged.map((file) => file.path);
}

/** InRelease holds the text in the clear, so signing the wrong file could publish a secret. */
function checkIsRelease(bytes: Uint8Array, file: string): void {
  const text = decodeText(bytes);
  if (isClearsigned(text) || ["InRelease", "Release.gpg"].includes(basename(file))) {
    throw new AptboxError("usage", "this is what signing writes, not what it reads", {
      file,
      hint: "Give the plain Release file.",
    });
  }
  parseRelease(text, file);
  if (!/^(Date|Suite|Codename|MD5Sum|SHA1|SHA256|SHA512):/im.test(text)) {
    throw new AptboxError("syntax", "this is no Release file: it has no Date, Suite or file list", {
      file,
      hint: "'aptbox release' writes one.",
    });
  }
}
