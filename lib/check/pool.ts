import { mapConcurrently } from "../base/concurrency.ts";
import { garbageMeter } from "../host/memory.ts";
import { PackedMap } from "../host/packed-map.ts";
import { counted } from "../base/text.ts";
import type { ReleaseEntry } from "../index/release.ts";
import { refusalAsMissing } from "../remote/refusal.ts";
import type { Remote } from "../remote/fetch-release.ts";
import { locatePoolFile } from "../remote/pool-files.ts";
import type { SuiteToCheck } from "./discover.ts";
import { recording, type RepositoryFault, type SuiteReport } from "./report.ts";

/** What is known of a file: the last suite that listed it, and where its fault is in `faults`. */
type Verdict = [suite: number, fault: number | "sound" | "unknown"];

/** The verdict on each file so far, kept across suites so that a shared file is fetched once. */
export class Verdicts {
  readonly byFile = PackedMap.of<Verdict>();
  readonly faults: RepositoryFault[] = [];
  suites = 0;
}

/** Checks the files that one suite's indexes list, as each index is read. */
export class PoolAudit {
  readonly #count = { done: 0, total: 0, bytesDone: 0, bytesTotal: 0 };
  readonly #number: number;
  readonly #noteGarbage = garbageMeter();
  #passedOver = 0;

  constructor(
    readonly remote: Remote,
    readonly suite: SuiteToCheck,
    readonly verdicts: Verdicts,
    readonly report: SuiteReport,
  ) {
    this.#number = ++verdicts.suites;
  }

  async check(files: readonly ReleaseEntry[]): Promise<void> {
    const { session, repository } = this.remote;
    const count = this.#count;
    count.total += files.length;
    for (const { size } of files) count.bytesTotal += size;
    await mapConcurrently(files, session.fetcher.width(repository.uri), async (file) => {
      await this.#enter(file);
      this.#noteGarbage();
      count.done++;
      count.bytesDone += file.size;
      session.onEvent?.({ type: "progress", task: "Checking packages", ...count });
    });
  }

  finish(): void {
    if (this.#passedOver === 0) return;
    const files = counted(this.#passedOver, "listed file is", "listed files are");
    this.report.notes.push(`${files} not here, since this mirror's selection leaves them out`);
  }

  async #enter(file: ReleaseEntry): Promise<void> {
    const { verdicts, report } = this;
    const key = [file.path, file.size, ...Object.values(file.digests)].join(" ");
    const [suite, known = "unknown"] = verdicts.byFile.get(key) ?? [];
    if (suite === this.#number) return;
    const note = (verdict: Verdict[1]) => verdicts.byFile.set(key, [this.#number, verdict]);
    note(known);
    const earlier = typeof known === "number" ? verdicts.faults[known] : undefined;
    const fault = known === "unknown" ? await this.#faultOf(file) : earlier;
    if (!fault) {
      note("sound");
      report.files++;
    } else if (fault.code === "not-found" && this.suite.passesOver?.(file.path)) {
      // The fault is not kept: a mirror of a few packages would have one for most of Debian.
      this.#passedOver++;
    } else {
      note(verdicts.faults.push(fault) - 1);
      report.faults.push(fault);
    }
  }

  async #faultOf(file: ReleaseEntry): Promise<RepositoryFault | undefined> {
    const { session, repository, rules } = this.remote;
    const expected = locatePoolFile({ repository, rules, signed: true }, file);
    const found = { faults: [] };
    const reply = await recording(found, () => refusalAsMissing(session.fetcher.verify(expected)));
    if (reply?.status !== "missing") return found.faults[0];
    const message = `${reply.uri}: listed, but not served: ${reply.reason}`;
    return { code: "not-found", file: reply.uri, message, hint: undefined };
  }
}
