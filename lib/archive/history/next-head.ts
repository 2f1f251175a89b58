import { LIMITS } from "../../base/limits.ts";
import { type HistoryFile, type LogEntry, type LogHead, turnPage } from "./log-format.ts";
import { formatTime } from "./state-name.ts";

export interface NewEntry extends Omit<LogEntry, "state" | "date"> {
  readonly date: Date;
}

/** Leaves room for the rest of a head. */
const MOST_CHANGE_BYTES = LIMITS.logFile * 3 / 4;

export const EMPTY_HEAD: LogHead = { history: 0, pages: [], entries: [] };

/** The head with one more entry, and the page that it names if it was full. */
export async function withEntry(
  before: LogHead,
  { date, ...facts }: NewEntry,
): Promise<{ head: LogHead; page?: HistoryFile }> {
  const last = before.entries.at(-1);
  const { head, page } = await turnPage(before);
  const time = new Date(Math.max(date.getTime(), last ? Date.parse(last.date) : 0));
  // A head that could not be read again would stop every later change.
  const isTooLarge = JSON.stringify(facts.change ?? null).length > MOST_CHANGE_BYTES;
  const change = isTooLarge ? undefined : facts.change;
  const entry = { state: (last?.state ?? 0) + 1, date: formatTime(time), ...facts, change };
  return { head: { ...head, entries: [...head.entries, entry] }, page };
}
