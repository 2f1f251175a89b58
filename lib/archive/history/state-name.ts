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

export function parseStateName(name: StateName): ParsedState {
  if (name === "previous") return name;
  const isNumber = /^[1-9]\d{0,14}$/.test(String(name));
  if (isNumber) return Number(name);
  const time = name instanceof Date ? name : parseTime(String(name));
  if (time && !Number.isNaN(time.getTime())) return time;
  throw new AptboxError("usage", `${JSON.stringify(String(name))} names no state`, {
    hint: "Give a number from 'aptbox log', a time in UTC such as 2026-03-01 or " +
      "20260301T120000Z, or previous.",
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
  const at = text.lastIndexOf("@");
  // A folder of a mirror, which ends in a slash, may have the sign in its name.
  if (at < 0 || text.endsWith("/")) return { suite: text };
  return { suite: text.slice(0, at), state: parseStateName(text.slice(at + 1)) };
}
