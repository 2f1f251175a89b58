import { AptboxError } from "../../base/errors.ts";
import { type JobOptions, warn } from "../../base/job.ts";

export interface StrictOptions extends JobOptions {
  /** Refuse a package that would otherwise be published with a warning. */
  readonly strict?: boolean;
}

/** Warns about a package. Under `strict`, returns the fault to throw instead. */
export function doubt(file: string, reason: string, options: StrictOptions): AptboxError[] {
  if (options.strict) {
    return [new AptboxError("untrusted", reason, { file, hint: "--strict makes this an error." })];
  }
  warn(options, `${file}: ${reason}`);
  return [];
}
