import { ListedPackage } from "../../archive/listed-package.ts";
import { chunksOf } from "../../base/bytes.ts";
import { AptboxError } from "../../base/errors.ts";
import { hashHex } from "../../base/hash.ts";
import { type JobOptions, warn } from "../../base/job.ts";
import { encodeText } from "../../base/text.ts";
import type { Keyring } from "../../pgp/keyring.ts";
import type { Replacement, Storage } from "../../storage/storage.ts";
import { isLandingPage, renderLandingPage } from "../landing/page.ts";
import type { Entry } from "../suite/entry.ts";
import { FLAT_SUITE } from "../suite/layout.ts";
import type { StoredSettings } from "../suite/settings.ts";
import type { Demand } from "../suite/stored-release.ts";
import { loadSuite, type StoredSuite } from "../suite/stored-suite.ts";

export const KEYRING_FILE = "archive-keyring.gpg";
/** Names the suites, for whoever has the repository's URL but cannot list its folders. */
export const SUITE_LIST_FILE = "aptbox-suites.json";
export const SUITE_LIST_FORMAT = 1;
const PAGE_FILE = "index.html";

export interface SuiteView {
  readonly settings: StoredSettings;
  readonly entries: readonly Entry[];
}

/** How the repository presents itself. */
export interface RepositoryIdentity {
  readonly title: string;
  readonly description?: string;
  readonly url?: string;
}

/** What the files at the root tell of the repository after a change. */
export interface Overview {
  /** Every suite, readable or not. */
  readonly names: readonly string[];
  readonly views: readonly SuiteView[];
  readonly identity: RepositoryIdentity;
}

export async function holdsBytes(
  storage: Storage,
  path: string,
  bytes: Uint8Array,
): Promise<boolean> {
  return await storage.probe(path, { size: bytes.length, sha256: hashHex("sha256", bytes) }) ===
    "same";
}

/** Those of the files at the repository's root that are out of date. None of them is signed. */
export async function rootFiles(
  storage: Storage,
  overview: Overview,
  keyring: Keyring | undefined,
): Promise<Replacement[]> {
  const { names } = overview;
  const wanted = new Map<string, Uint8Array>();
  if (keyring) {
    wanted.set(KEYRING_FILE, keyring.toBytes()).set(
      "archive-keyring.asc",
      encodeText(keyring.toArmored()),
    );
  }
  if (!names.includes(FLAT_SUITE)) {
    wanted.set(
      SUITE_LIST_FILE,
      encodeText(JSON.stringify({ format: SUITE_LIST_FORMAT, suites: names }) + "\n"),
    );
  }
  if (!await hasOwnPage(storage)) wanted.set(PAGE_FILE, landingPage(overview, keyring));
  const files = [...wanted].map(([path, content]) => ({ path, content }));
  const current = await Promise.all(
    files.map(({ path, content }) => holdsBytes(storage, path, content)),
  );
  return files.filter((_, index) => !current[index]);
}

/** A suite that the command does not change. It is only shown, so a fault in it stops nothing. */
export async function viewSuite(
  storage: Storage,
  name: string,
  demand: Demand,
  job: JobOptions,
): Promise<StoredSuite | undefined> {
  try {
    return await loadSuite(storage, name, { ...demand, adopt: true });
  } catch (error) {
    if (!(error instanceof AptboxError) || error.code === "network") throw error;
    warn(job, `suite ${name} is left off the landing page: ${error.message}`);
    return undefined;
  }
}

/**
 * The name and address that the first of the trusted suites gives. The address of a suite being
 * changed comes before that, since a snapshot still holds the one of its day.
 */
export function repositoryIdentity(
  suites: readonly SuiteView[],
  changed: readonly SuiteView[],
  keyring: Keyring | undefined,
): RepositoryIdentity {
  const first = (name: "origin" | "label" | "description" | "url"): string | undefined =>
    suites.map(({ settings }) => settings[name]).find(Boolean);
  // The title names a client's files, so two untitled repositories must not share one.
  const untitled = `APT repository ${keyring?.fingerprints[0].slice(-8) ?? ""}`.trimEnd();
  return {
    title: first("origin") ?? first("label") ?? untitled,
    description: first("description"),
    url: changed.map(({ settings }) => settings.url).find(Boolean) ?? first("url"),
  };
}

async function hasOwnPage(storage: Storage): Promise<boolean> {
  let start: Uint8Array = new Uint8Array(0);
  for await (const chunk of chunksOf(await storage.read(PAGE_FILE) ?? [])) {
    start = Uint8Array.from([...start, ...chunk.subarray(0, 1024)]);
    if (start.length >= 1024) break;
  }
  return start.length > 0 && !isLandingPage(start);
}

function landingPage(
  { views: suites, identity }: Overview,
  keyring: Keyring | undefined,
): Uint8Array {
  return renderLandingPage({
    ...identity,
    flat: suites.some(({ settings }) => settings.suite === FLAT_SUITE),
    fingerprints: [...keyring?.fingerprints ?? []],
    suites: suites.map(({ settings, entries }) => ({
      name: settings.suite,
      components: settings.components.filter(Boolean),
      architectures: [...settings.architectures],
      hasSources: entries.some((entry) => entry.kind === "source"),
      signed: keyring !== undefined,
      indexes: [],
      packages: entries.map(({ stanza, kind }) =>
        new ListedPackage(stanza, { suite: settings.suite, kind, file: PAGE_FILE })
      ),
    })),
  });
}
