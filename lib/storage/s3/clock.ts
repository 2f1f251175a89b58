import { sleep } from "../../base/concurrency.ts";

/** The time that a lease runs on, in milliseconds. Tests put their own in its place. */
export interface Clock {
  /** This machine's date, which is used only until the store has told its own. */
  date(): number;
  /** A count that never jumps, from any start. */
  elapsed(): number;
  sleep(milliseconds: number, signal?: AbortSignal): Promise<void>;
  /** Calls `act` at each interval, until the returned function is called. */
  repeat(interval: number, act: () => Promise<void>): () => void;
}

export const SYSTEM_CLOCK: Clock = {
  date: () => Date.now(),
  elapsed: () => performance.now(),
  sleep,
  repeat(interval, act) {
    const timer = setInterval(act, interval);
    return () => clearInterval(timer);
  },
};
