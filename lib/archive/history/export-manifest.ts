// The first member of an export. It is unsigned: it lets the far side say which export it has been
// given, and how much of each suite. Every byte that a client gets is checked against a Release.

import { AptboxError } from "../../base/errors.ts";
import { hashHex } from "../../base/hash.ts";
import { formatJson, isStrings, parseJson, refuseNewerFormat } from "../../base/own-json.ts";
import { isScopes, type Scope } from "../listing.ts";

export const MANIFEST_FILE = "aptbox-export.json";
const FORMAT = 1;

export interface ExportedSuite {
  /** The folder of its Release in the export. */
  readonly folder: string;
  /** Its number, if its log has it. */
  readonly state?: number;
  /** The state whose packages are left out. */
  readonly since?: number;
  /** The `releaseDigest` of this state, and of some before it: each of the one before the last. */
  readonly releases: readonly string[];
  /** The Date of its Release, in milliseconds since 1970. */
  readonly date?: number;
  /** For a mirror, as in its `Holding`. The paths in `pool` start with `root`. */
  readonly scopes?: readonly Scope[];
  readonly pool?: string;
  readonly root?: string;
  /** Whether its package lists are subsets. */
  readonly isSubset?: boolean;
}

export function formatManifest(suites: readonly ExportedSuite[]): Uint8Array {
  return formatJson({ format: FORMAT, sha256: checksumOf(suites), suites });
}

export function parseManifest(bytes: Uint8Array, file: string): ExportedSuite[] {
  const hint = "The export was altered or damaged. Make it again, or copy it again.";
  const { format, sha256, suites } = parseJson(bytes, file, hint);
  refuseNewerFormat(format, FORMAT, file);
  const isSound = format === FORMAT && Array.isArray(suites) && suites.every(isSuite) &&
    sha256 === checksumOf(suites);
  if (isSound) return suites;
  throw new AptboxError("corrupt", `its ${MANIFEST_FILE} is damaged`, { file, hint });
}

/** Finds a slip that still parses, and would leave out packages without a word. */
function checksumOf(suites: readonly ExportedSuite[]): string {
  const facts = suites.map(
    ({ folder, state, since, releases, date, scopes, pool, root, isSubset }) => {
      const held = scopes?.map((it) => [it.components, it.architectures, it.sources === true]);
      return [folder, state, since, releases, date, held, pool, root, isSubset === true];
    },
  );
  return hashHex("sha256", formatJson(facts));
}

function isSuite(suite: Partial<ExportedSuite> | null): boolean {
  const { folder, state = 0, since = 0, date = 0, scopes = [], pool = "", root = "" } = suite ?? {};
  return isStrings([folder, pool, root]) && [state, since, date].every(Number.isInteger) &&
    isStrings(suite?.releases) && suite.releases.length > 0 && isScopes(scopes);
}
