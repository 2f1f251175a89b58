import { ListedPackage } from "../archive/listed-package.ts";
import { filesOf, type PoolFile } from "../archive/pool-files.ts";
import { nameOf } from "../base/archive-path.ts";
import { mapConcurrently } from "../base/concurrency.ts";
import { AptboxError } from "../base/errors.ts";
import { Digester } from "../base/hash.ts";
import { checked } from "../index/checked.ts";
import { STORAGE_WIDTH } from "../repository/stored-files.ts";
import type { TrustedSuite } from "../repository/trust.ts";
import type { Storage } from "../storage/storage.ts";

/**
 * A suite's packages, with SHA-256 added where another tool left it out: apt downloads nothing
 * that has only MD5 or SHA1. A file gets it only if it has the hashes that are listed.
 */
export async function withStrongHashes(
  suite: TrustedSuite,
): Promise<{ packages: ListedPackage[]; isChanged: boolean }> {
  const packages = await suite.packages();
  const weak = [...packages.keys()].filter((at) => lacksSha256(packages[at]));
  let isChanged = false;
  await mapConcurrently(weak, STORAGE_WIDTH, async (at) => {
    const strong = await strengthened(suite.storage, packages[at]);
    isChanged ||= strong !== undefined;
    packages[at] = strong ?? packages[at];
  });
  return { packages, isChanged };
}

function fieldOf({ kind }: ListedPackage): string {
  return kind === "source" ? "Checksums-Sha256" : "SHA256";
}

function lacksSha256(listed: ListedPackage): boolean {
  const field = fieldOf(listed);
  return !listed.text.includes(`\n${field}:`) && !listed.stanza.get(field);
}

async function strengthened(
  storage: Storage,
  listed: ListedPackage,
): Promise<ListedPackage | undefined> {
  const rows: string[] = [];
  for (const file of filesOf(listed)) {
    const sha256 = await sha256Of(storage, file);
    if (!sha256) return undefined;
    rows.push(listed.kind === "source" ? `\n ${sha256} ${file.size} ${nameOf(file.path)}` : sha256);
  }
  return new ListedPackage(listed.stanza.with(fieldOf(listed), rows.join("")), listed.origin);
}

async function sha256Of(
  storage: Storage,
  { path, size, digests }: PoolFile,
): Promise<string | undefined> {
  if (size === undefined || Object.keys(digests).length === 0) return undefined;
  const source = await storage.read(path);
  if (!source) return undefined;
  const digester = new Digester(["sha256"]);
  try {
    for await (const chunk of checked(source, { size, digests }, path)) digester.update(chunk);
    return digester.digests().sha256;
  } catch (error) {
    if (error instanceof AptboxError && error.code === "mismatch") return undefined;
    throw error;
  }
}
