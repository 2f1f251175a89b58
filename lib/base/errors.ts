/** What went wrong, for programs. Codes are stable; messages are for people and may change. */
export type ErrorCode =
  /** A bad argument, flag or setting. */
  | "usage"
  /** Text that does not parse. */
  | "syntax"
  /** Binary data that is damaged or cut off. */
  | "corrupt"
  /** Input past one of the stated limits. */
  | "limit"
  /** Valid input that this program or runtime cannot handle. */
  | "unsupported"
  /** A missing file, URL, suite or package. */
  | "not-found"
  /** A change that clashes with what is stored. */
  | "conflict"
  /** A path that leaves its root. */
  | "unsafe-path"
  /** A key that cannot be read, unlocked or used. */
  | "key"
  /** A signature that is bad, malformed or by no trusted key. */
  | "signature"
  /** Data that no signature vouches for, or that a trust rule refuses. */
  | "untrusted"
  /** A Release outside its period of validity. */
  | "expired"
  /** Bytes whose size or hash is not the expected one. */
  | "mismatch"
  /** A server that cannot be reached, or that answers with an error. */
  | "network"
  /** Another process holds the lock. */
  | "locked"
  /** The file system refused. */
  | "io"
  /** A hook or an external signer failed. */
  | "hook"
  /** Several faults, listed in `faults`. */
  | "multiple";

/** Where a fault lies, and what to do about it. */
export interface ErrorDetails {
  /** The file or URL at fault, without credentials. */
  readonly file?: string;
  /** The line in that file, from 1. */
  readonly line?: number;
  /** What the user can do. */
  readonly hint?: string;
  /** The error underneath. */
  readonly cause?: unknown;
  /** The single faults of a `multiple` error. */
  readonly faults?: readonly AptboxError[];
}

/**
 * The error that every part of the library throws. A cancelled job throws its signal's reason.
 *
 * @example
 * ```ts
 * import { AptboxError } from "@aptbox/aptbox";
 *
 * const error = new AptboxError("syntax", "a field needs a colon", { file: "control", line: 3 });
 * console.log(error.code, error.message); // syntax control:3: a field needs a colon
 * ```
 */
export class AptboxError extends Error {
  /** Always `AptboxError`. */
  override readonly name: string = "AptboxError";
  /** The stable kind of the fault. */
  readonly code: ErrorCode;
  /** The message without file and line. */
  readonly reason: string;
  /** The file or URL at fault. */
  readonly file: string | undefined;
  /** The line in that file, from 1. */
  readonly line: number | undefined;
  /** What the user can do. */
  readonly hint: string | undefined;
  /** The single faults of a `multiple` error; otherwise empty. */
  readonly faults: readonly AptboxError[];

  /** Builds the message as `file:line: reason`. */
  constructor(code: ErrorCode, reason: string, details: ErrorDetails = {}) {
    super(describePlace(details) + reason, "cause" in details ? { cause: details.cause } : {});
    this.code = code;
    this.reason = reason;
    this.file = details.file;
    this.line = details.line;
    this.hint = details.hint;
    this.faults = details.faults ?? [];
  }
}

function describePlace({ file, line }: ErrorDetails): string {
  if (file === undefined) return line === undefined ? "" : `line ${line}: `;
  return line === undefined ? `${file}: ` : `${file}:${line}: `;
}

const SYSTEM_REASONS: Readonly<Record<string, string>> = {
  EACCES: "permission denied",
  EDQUOT: "the disk quota is used up",
  EEXIST: "it exists already",
  // Bun's `rm` gives this for each cause that it has no name for, such as a full disk.
  EFAULT: "the file system refused the change",
  EFBIG: "the file is too large for this file system",
  EIO: "input/output error",
  EISDIR: "it is a folder, not a file",
  ELOOP: "too many levels of symbolic links",
  EMFILE: "too many open files",
  ENAMETOOLONG: "the name is too long",
  ENOENT: "no such file or folder",
  ENOSPC: "no space left on the disk",
  ENOTDIR: "part of the path is not a folder",
  EPERM: "operation not permitted",
  EROFS: "the file system is read-only",
};

/** The `ENOENT`-style code of an error from the operating system. */
export function systemCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === "string" && /^E[A-Z0-9_]+$/.test(code) ? code : undefined;
}

/**
 * Names `file` in an error of ours or of the operating system. Anything else is a cancellation or
 * a bug, and is rethrown so that it cannot pass for bad input.
 */
export function blame(error: unknown, file: string): AptboxError {
  if (error instanceof AptboxError) {
    if (error.file !== undefined) return error;
    const { line, hint, faults, cause } = error;
    return new AptboxError(error.code, error.reason, { file, line, hint, faults, cause });
  }
  const code = systemCode(error);
  if (code === undefined) throw error;
  const reason = SYSTEM_REASONS[code] ?? (error as Error).message;
  return new AptboxError(code === "ENOENT" ? "not-found" : "io", reason, { file, cause: error });
}

/** Throws the only fault as it is, or several under `summary`. Returns if there is none. */
export function throwFaults(faults: readonly AptboxError[], summary: string): void {
  if (faults.length === 1) throw faults[0];
  if (faults.length > 1) throw new AptboxError("multiple", summary, { faults });
}

/** For what a job can do without. A failing network still stops it, as that says nothing of the data. */
export async function unlessFaulty<Value>(work: Promise<Value>): Promise<Value | undefined> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof AptboxError) || error.code === "network") throw error;
  }
}
