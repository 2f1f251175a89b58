import { refusalAsMissing } from "../remote/fetch-listed.ts";
import type { Remote } from "../remote/fetch-release.ts";
import { locatePoolFile } from "../remote/pool-files.ts";
import { mapConcurrently } from "../base/concurrency.ts";
import { AptboxError } from "../base/errors.ts";
import type { ExpectedFile } from "../transport/request.ts";
import type { ListedPackage } from "../archive/listed-package.ts";
import { poolFilesOf } from "../archive/pool-files.ts";
import { recording, type SuiteReport } from "./report.ts";

/** The verdict on each file so far, kept across suites so that a shared file is fetched once. */
export type Verdicts = Map<string, Promise<void>>;

/** The files that the stanzas list, each once. A stanza that APT could not use is a fault. */
export async function filesToCheck(
  { repository, rules }: Remote,
  packages: readonly ListedPackage[],
  report: SuiteReport,
): Promise<Map<string, ExpectedFile>> {
  const files = new Map<string, ExpectedFile>();
  for (const listed of packages) {
    await recording(report, () => {
      const { name, version, line, origin: { file } } = listed;
      if (!name || !version) {
        throw new AptboxError("syntax", `the stanza has no ${name ? "Version" : "Package"}`, {
          file,
          line,
        });
      }
      for (const pooled of poolFilesOf(listed)) {
        const expected = locatePoolFile({ repository, rules, signed: true }, pooled);
        files.set(
          [pooled.path, pooled.size, ...Object.values(expected.digests)].join(" "),
          expected,
        );
      }
    });
  }
  return files;
}

export async function checkPool(
  { session, repository }: Remote,
  files: ReadonlyMap<string, ExpectedFile>,
  verdicts: Verdicts,
  report: SuiteReport,
): Promise<void> {
  const count = { done: 0, total: files.size, bytesDone: 0, bytesTotal: 0 };
  for (const { size = 0 } of files.values()) count.bytesTotal += size;
  const verify = async (file: ExpectedFile) => {
    const reply = await refusalAsMissing(session.fetcher.verify(file));
    if (reply.status === "fetched") return;
    throw new AptboxError("not-found", `listed, but not served: ${reply.reason}`, {
      file: reply.uri,
    });
  };
  await mapConcurrently([...files], session.fetcher.width(repository.uri), async ([key, file]) => {
    if (!verdicts.has(key)) verdicts.set(key, verify(file));
    await recording(report, () => verdicts.get(key)!.then(() => report.files++));
    count.done++;
    count.bytesDone += file.size ?? 0;
    session.onEvent?.({ type: "progress", task: "Checking packages", ...count });
  });
}
