import { spawn } from "node:child_process";
import process from "node:process";
import { concatBytes } from "../base/bytes.ts";
import { LIMITS } from "../base/limits.ts";
import { decodeText } from "../base/text.ts";

export interface ProgramOptions {
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly input?: Uint8Array;
  /** Stops the program, and makes the call throw the signal's reason. */
  readonly signal?: AbortSignal;
  /** In milliseconds. Default: no limit. */
  readonly timeout?: number;
  /** Have the system's shell run it. */
  readonly shell?: boolean;
  /** Give it a process group, so that stopping it stops all it started. That costs it the terminal. */
  readonly isDetached?: boolean;
}

export interface ProgramResult {
  /** Its exit status, the name of the signal that killed it, or why it was stopped. */
  readonly end: number | string;
  readonly output: Uint8Array;
  /** Its standard error, trimmed. */
  readonly messages: string;
}

export const TIMED_OUT = "time-out";
export const OVERFLOWED = "overflow";

/** Runs one of the user's signers to its end. Throws only if it cannot start, or is cancelled. */
export function runProgram(
  program: string,
  args: readonly string[],
  { env, input, signal, timeout, shell, isDetached }: ProgramOptions,
): Promise<ProgramResult> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const child = spawn(program, args, { env, shell, detached: isDetached });
    const output: Uint8Array[] = [];
    const messages: Uint8Array[] = [];
    const timer = timeout ? setTimeout(() => stop(TIMED_OUT), timeout) : undefined;
    const cancel = (): void => stop("cancelled");
    let size = 0;

    function finish(end: ProgramResult["end"] | Error): void {
      clearTimeout(timer);
      signal?.removeEventListener("abort", cancel);
      if (signal?.aborted) return reject(signal.reason);
      if (end instanceof Error) return reject(end);
      const said = decodeText(concatBytes(messages)).trim();
      resolve({ end, output: concatBytes(output), messages: said });
    }

    /** Does not wait for the pipes, which a process that it started may hold open. */
    function stop(why: string): void {
      try {
        if (isDetached) process.kill(-child.pid!, "SIGKILL");
        else child.kill();
      } catch {
        // It has ended by itself.
      }
      for (const stream of child.stdio) stream?.destroy();
      child.unref();
      finish(why);
    }

    const collectIn = (chunks: Uint8Array[]) => (chunk: Uint8Array): void => {
      size += chunk.length;
      if (size > LIMITS.keyring) stop(OVERFLOWED);
      else chunks.push(chunk);
    };
    signal?.addEventListener("abort", cancel);
    child.on("error", finish).on("close", (status, killer) => finish(status ?? killer!));
    child.stdout?.on("data", collectIn(output));
    child.stderr?.on("data", collectIn(messages));
    // A program that stops reading has failed, and its exit status says so.
    child.stdin?.on("error", () => {}).end(input);
  });
}
