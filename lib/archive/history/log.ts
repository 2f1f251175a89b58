import { type ByteSource, readAll } from "../../base/bytes.ts";
import { AptboxError, type ErrorDetails } from "../../base/errors.ts";
import { checked } from "../../index/checked.ts";
import type { Release, ReleaseEntry } from "../../index/release.ts";
import { ChangeSum, type PackageChange, reversed } from "./change.ts";
import {
  HEAD_NAME,
  type LogEntry,
  type LogHead,
  pageName,
  type PageRow,
  parsePage,
  recordPrefix,
} from "./log-format.ts";
import { formatTime, type ParsedState } from "./state-name.ts";
import { type EndedState, parseState, stateName } from "./state-record.ts";

/** The files of one suite's history, by their names. */
export interface HistorySource {
  readonly suite: string;
  /** Undefined if it is absent. */
  read(name: string): Promise<ByteSource | undefined>;
  /** Its address, for messages. */
  place(name: string): string;
}

/** The head that a Release lists. A snapshot's Release lists its suite's, which is not its own. */
export function listedHead(
  release: Release,
  suite: string,
  flat: boolean,
): ReleaseEntry | undefined {
  const names = [release.stanza.get("Suite"), release.stanza.get("Codename")];
  const isSnapshot = !flat && suite.includes("/") && !names.includes(suite) &&
    names.includes(suite.slice(0, suite.lastIndexOf("/")));
  return isSnapshot ? undefined : release.files.get(recordPrefix(flat) + HEAD_NAME);
}

/** A suite's log, wherever it is. Pages are read when they are needed, and checked against the head. */
export class SuiteLog {
  /** Walking back through a page asks for it once for each entry. */
  #lastRead: { readonly row: PageRow; readonly entries: readonly LogEntry[] } | undefined;

  constructor(readonly head: LogHead, readonly source: HistorySource) {}

  get latest(): LogEntry {
    return this.head.entries.at(-1)!;
  }

  /** The earliest state that it still has. */
  get first(): Pick<LogEntry, "state" | "date"> {
    return this.head.pages[0] ?? this.head.entries[0];
  }

  async entry(state: number): Promise<LogEntry> {
    const entries = await this.#partWith((start) => start.state <= state);
    const entry = entries?.[state - entries[0].state];
    if (entry) return entry;
    throw this.#unknown(`has no state ${state}`);
  }

  /** The entries after `state`, newest first. */
  async *since(state = 0): AsyncGenerator<LogEntry> {
    const end = Math.max(state, this.first.state - 1);
    for (let at = this.latest.state; at > end; at--) yield await this.entry(at);
  }

  async resolve(name: ParsedState): Promise<LogEntry> {
    if (typeof name === "number") return await this.entry(name);
    const entry = name === "previous" ? await this.previous() : await this.inForceAt(name);
    if (entry) return entry;
    if (name !== "previous") throw this.#unknown(`had no state at ${formatTime(name)}`);
    throw new AptboxError(
      "not-found",
      `suite ${this.source.suite} had no state before its present one`,
      {
        hint:
          "'aptbox remove' takes out packages, or with --whole-suite a suite that was made by mistake.",
      },
    );
  }

  async inForceAt(time: Date): Promise<LogEntry | undefined> {
    const hasBegun = ({ date }: { readonly date: string }) => new Date(date) <= time;
    const entries = await this.#partWith(hasBegun);
    return entries?.findLast(hasBegun);
  }

  /** The last entry that did something that a rollback undoes. */
  async lastChange(): Promise<LogEntry> {
    for await (const entry of this.since()) if (!entry.isRenewal && !entry.isUpkeep) return entry;
    return await this.entry(this.first.state);
  }

  /** The state before the last change, so that a nightly re-signing does not hide that. */
  async previous(): Promise<LogEntry | undefined> {
    const { state } = await this.lastChange();
    const before = [state - 1, this.latest.state - 1].find((it) => it >= this.first.state);
    return before === undefined ? undefined : await this.entry(before);
  }

  /** What turns one state's packages into another's. */
  async changeBetween(from: number, to = this.latest.state): Promise<PackageChange> {
    if (from > to) return reversed(await this.changeBetween(to, from));
    const sum = new ChangeSum();
    for (let state = to; state > from; state--) {
      const { change } = await this.entry(state);
      if (!change) throw this.#unknown(`has no record of what state ${state} changed`);
      sum.include(change);
    }
    return sum.value;
  }

  /** The `releaseDigest` of a state that has ended. */
  async digestOf(state: number): Promise<string | undefined> {
    const { parent } = await this.entry(state + 1);
    return parent;
  }

  /** False if the suite was adopted since: that vouches for the state that it had, and no earlier one. */
  async vouchesFor(state: number): Promise<boolean> {
    for await (const { isAdopted } of this.since(state + 1)) if (isAdopted) return false;
    return true;
  }

  /** The latest ended state that had the Release with this digest. */
  async stateWith(digest: string): Promise<number | undefined> {
    for await (const { state, parent } of this.since()) if (parent === digest) return state - 1;
  }

  /** The record of a state that has ended. Undefined if it has been pruned. */
  async ended(state: number): Promise<EndedState | undefined> {
    const name = stateName(state);
    const stored = await this.source.read(name);
    if (!stored) return undefined;
    const digest = await this.digestOf(state);
    const record = parseState(await readAll(stored), digest, this.source.place(name));
    // Nothing that is unsigned may take from what a published Release lists.
    const isMirrored = this.head.latest !== undefined || (await this.entry(state)).isForeign;
    return isMirrored ? record : { ...record, holding: undefined };
  }

  async page(row: PageRow): Promise<readonly LogEntry[]> {
    if (this.#lastRead?.row === row) return this.#lastRead.entries;
    const { pages, entries: later } = this.head;
    const file = this.source.place(pageName(row));
    const stored = await this.source.read(pageName(row));
    const expected = { size: row.size, digests: { sha256: row.sha256 } };
    const bytes = await readAll(checked(stored ?? [], expected, file)).catch((error) => {
      if (!(error instanceof AptboxError) || error.code !== "mismatch") throw error;
      throw brokenChain(file);
    });
    const next = pages[pages.indexOf(row) + 1] ?? later[0];
    this.#lastRead = { row, entries: await parsePage(bytes, row, next.state, file) };
    return this.#lastRead.entries;
  }

  /** The entries of the head, or else of the last page, whose first entry passes the test. */
  async #partWith(
    test: (start: Pick<LogEntry, "state" | "date">) => boolean,
  ): Promise<readonly LogEntry[] | undefined> {
    if (test(this.head.entries[0])) return this.head.entries;
    const row = this.head.pages.findLast(test);
    return row && await this.page(row);
  }

  #unknown(problem: string): AptboxError {
    const { first, latest, source } = this;
    return new AptboxError("not-found", `suite ${source.suite} ${problem}`, {
      hint: `Its log runs from state ${first.state}, of ${first.date}, to state ${latest.state}.`,
    });
  }
}

export function unvouched(suite: string, state: number, details: ErrorDetails): AptboxError {
  const reason = `suite ${suite} was adopted later, so no signature vouches for state ${state}`;
  return new AptboxError("untrusted", reason, details);
}

export function brokenChain(
  file: string,
  hint = "Put the file back from a copy. To go on without it, publish to the suite with --adopt.",
): AptboxError {
  return new AptboxError(
    "mismatch",
    "the chain is broken: this part of the log is lost or altered",
    {
      file,
      hint,
    },
  );
}
