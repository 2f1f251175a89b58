// What APT's settings ask of a signature, whichever keys are trusted.

import { type JobOptions, warn } from "../base/job.ts";
import type { Configuration } from "../config/configuration.ts";
import { DIGEST_SETTINGS, type VerifyPolicy } from "../pgp/policy.ts";

/** The part of a `VerifyPolicy` that comes from the configuration. */
export type SignaturePolicy = Omit<VerifyPolicy, "now" | "file" | "signedBy" | "allowExpired">;

interface GpgvOptions {
  readonly keyrings: string[];
  readonly weakDigests: string[];
  ignoreTimeConflict: boolean;
  /** The words that are none of those. */
  readonly unknown: string[];
}

/** APT's name for MD5 as the hash of a file. No setting makes that one count. */
const FILE_MD5 = "APT::Hashes::MD5Sum";

/** Warns of each setting that has no effect, so call it once for a job. */
export function signaturePolicy(config: Configuration, job: JobOptions): SignaturePolicy {
  const { weakDigests, ignoreTimeConflict, unknown } = gpgvOptions(config);
  for (const word of unknown) {
    warn(job, `Acquire::gpgv::Options: ${word} is ignored, since no gpgv is run`);
  }
  for (const name of unknownHashes(config)) {
    warn(job, `${name} is ignored, since APT has no hash of that name`);
  }
  return {
    weakDigests,
    ignoreTimeConflict,
    untrustedDigests: digestsMarked(config, "Untrusted"),
    deprecatedDigests: digestsMarked(config, "Weak"),
    keyAlgorithms: config.get("APT::Key::Assert-Pubkey-Algo"),
    nextKeyAlgorithms: config.get("APT::Key::Assert-Pubkey-Algo::Next"),
  };
}

export function gpgvOptions(config: Configuration): GpgvOptions {
  const options: GpgvOptions = {
    keyrings: [],
    weakDigests: [],
    ignoreTimeConflict: false,
    unknown: [],
  };
  const lists = new Map([["--keyring", options.keyrings], ["--weak-digest", options.weakDigests]]);
  const rest = config.list("Acquire::gpgv::Options");
  while (rest.length > 0) {
    const word = rest.shift()!;
    const [, name, value] = /^([^= ]*)(?:[= ](.*))?$/s.exec(word)!;
    const list = lists.get(name);
    if (list && (value ?? rest[0]) !== undefined) list.push(value ?? rest.shift()!);
    else if (word === "--ignore-time-conflict") options.ignoreTimeConflict = true;
    else options.unknown.push(word);
  }
  return options;
}

function digestsMarked(config: Configuration, mark: "Untrusted" | "Weak"): string[] {
  const digests = Object.keys(DIGEST_SETTINGS);
  return digests.filter((digest) => config.boolean(`${DIGEST_SETTINGS[digest]}::${mark}`));
}

function unknownHashes(config: Configuration): string[] {
  const known = [...Object.values(DIGEST_SETTINGS), FILE_MD5].map((name) => config.at(name));
  const unknown = config.children("APT::Hashes").filter((node) => !known.includes(node));
  return unknown.map((node) => node.fullName);
}
