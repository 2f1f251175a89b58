import { changelogPath } from "../../archive/changelog-path.ts";
import { foldName, type ListedPackage } from "../../archive/listed-package.ts";
import { filesOf } from "../../archive/pool-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError } from "../../base/errors.ts";
import { notice, warn } from "../../base/job.ts";
import { counted } from "../../base/text.ts";
import { readChangelog } from "../../deb/changelog.ts";
import { indexFile, RELEASE_HASHES } from "../../index/index-files.ts";
import { ledgerRow } from "../../repository/ledger.ts";
import { bytesOf, presenceOf, STORAGE_WIDTH } from "../../repository/stored-files.ts";
import type { NewFile, Writer } from "../../repository/writer.ts";
import type { Content } from "../../storage/storage.ts";

/** Changelogs held in memory at once. */
const BATCH = 100;
const MOST_NAMED = 5;

export interface ChangelogRequest {
  readonly packages: readonly ListedPackage[];
  /** Packages that are leaving. The changelog of their version is taken anew, as it may differ. */
  readonly replaced?: readonly ListedPackage[];
  /** The packages' files that are at hand, by path, which spares reading them back. */
  readonly atHand?: ReadonlyMap<string, { readonly content: Content }>;
}

/** Stores the changelogs that `apt changelog` will ask for, taken from the packages themselves. */
export async function storeChangelogs(writer: Writer, request: ChangelogRequest): Promise<void> {
  const { storage } = writer.repository;
  const outdated = new Set(request.replaced?.map(changelogPath));
  const all = [...Map.groupBy(request.packages, changelogPath)]
    .filter((group): group is [string, ListedPackage[]] => group[0] !== undefined);
  const stored = await mapConcurrently(all, STORAGE_WIDTH, ([path]) => storage.stat(path));
  const wanted = all.filter(([path], index) => !stored[index] || outdated.has(path));
  const without: string[] = [];
  for (let at = 0; at < wanted.length; at += BATCH) {
    const batch = wanted.slice(at, at + BATCH);
    const read = await mapConcurrently(batch, 4, async ([path, packages]) => {
      const bytes = await changelogOf(writer, packages, request);
      if (!bytes) without.push(packages[0].name);
      return bytes ? [indexFile(path, [bytes], RELEASE_HASHES)] : [];
    });
    await store(writer, read.flat());
    const progress = { done: at + batch.length, total: wanted.length };
    writer.options.onEvent?.({ type: "progress", task: "Storing changelogs", ...progress });
  }
  if (without.length === 0) return;
  const names = without.sort().slice(0, MOST_NAMED).join(", ");
  const more = without.length > MOST_NAMED ? ", ..." : "";
  const packages = counted(without.length, "package has", "packages have");
  notice(writer.options, `${packages} no changelog in /usr/share/doc: ${names}${more}`);
}

/** Packages of one source share a changelog, and some only link to another's folder. */
async function changelogOf(
  { repository: { storage }, options }: Writer,
  packages: readonly ListedPackage[],
  { atHand }: ChangelogRequest,
): Promise<Uint8Array | undefined> {
  for (const listed of packages) {
    const [{ path }] = filesOf(listed);
    const source = bytesOf(storage, atHand?.get(path)?.content ?? { copyOf: path });
    try {
      const bytes = await readChangelog(source, foldName(listed.name), options.signal);
      if (bytes) return bytes;
    } catch (error) {
      if (!(error instanceof AptboxError) || ["io", "network"].includes(error.code)) throw error;
      warn(options, `the changelog of ${path} is not published: ${error.reason}`);
    }
  }
}

async function store(writer: Writer, files: readonly NewFile[]): Promise<void> {
  const { storage } = writer.repository;
  const presences = await mapConcurrently(files, STORAGE_WIDTH, (it) => presenceOf(storage, it));
  const due = files.filter((_, index) => presences[index] !== "same");
  await writer.announce(due.map((file) => ledgerRow(file, "own")));
  await mapConcurrently(due, STORAGE_WIDTH, (file) => writer.storeUnlisted(file));
}
