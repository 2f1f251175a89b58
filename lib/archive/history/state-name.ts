// How a user names a state: by its number, by a time, or as the previous one.

import { AptboxError } from "../../base/errors.ts";

/**
 * A state's number; a time, for the state in force then; or `"previous"`, for the state before the
 * last change. A string is read as on the command line.
 */
export type StateName = number | Date | string;

export type ParsedState = number | Date | "previous";

const TIME =
  /^(\d{4})-(\d\d)-(\d\d)(?:T(\d\d):(\d\d)(?::(\d\d)(?:\.\d+)?)?Z)?$|^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z$/;

export const STATE_HINT = "A state is a number from 'aptbox log', a time in UTC such as " +
  "2026-03-01 or 20260301T120000Z, or previous.";

export function parseStateName(name: StateName): ParsedState {
  if (name === "previous") return name;
  const isNumber = /^[1-9]\d{0,14}$/.test(String(name));
  if (isNumber) return Number(name);
  const time = name instanceof Date ? name : parseTime(String(name));
  if (time && !Number.isNaN(time.getTime())) return time;
  throw new AptboxError("usage", `${JSON.stringify(String(name))} names no state`, {
    hint: STATE_HINT,
  });
}

/** In UTC. A day stands for its start. Undefined unless it is a time that exists. */
export function parseTime(text: string): Date | undefined {
  const parts = TIME.exec(text)?.slice(1).filter((part) => part !== undefined);
  if (!parts) return undefined;
  const [year, month, day, hour = "00", minute = "00", second = "00"] = parts;
  const iso = `${year}-${month}-${day}T${hour}:${minute}:${second}Z`;
  const time = new Date(iso);
  return !Number.isNaN(time.getTime()) && formatTime(time) === iso ? time : undefined;
}

/** To the second, as a Release's Date and a snapshot's ID are. */
export function formatTime(time: Date): string {
  return time.toISOString().replace(/\.\d+Z$/, "Z");
}

/** Splits `SUITE@STATE`. */
export function splitState(text: string): { suite: string; state?: ParsedState } {
  // Another tool's suite may have the sign in its own name.
  const [, suite, state] = /^(.*)@(previous|\d[\dTZ:.-]*)$/s.exec(text) ?? [];
  return state ? { suite, state: parseStateName(state) } : { suite: text };
}
