import { blame } from "../base/errors.ts";

/** Runs a call to the file system, and names `path` if it fails. */
export function attempt<Result>(path: string, call: () => Result): Result {
  try {
    return call();
  } catch (error) {
    throw blame(error, path);
  }
}
