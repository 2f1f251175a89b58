import { AptboxError } from "../base/errors.ts";
import { decodeText } from "../base/text.ts";

/** Throws if a file's first bytes show one of the things that get saved in place of the real one. */
export function refuseStandIn(start: Uint8Array, expected: string): void {
  const text = decodeText(start.subarray(0, 60));
  if (text.startsWith("version https://git-lfs")) {
    throw new AptboxError("corrupt", `this is a Git LFS pointer, not ${expected}`, {
      hint: "Run `git lfs pull`, or check out with `lfs: true` in a workflow.",
    });
  }
  if (isWebPage(start)) {
    throw new AptboxError("corrupt", `this is a web page, not ${expected}`, {
      hint: "The download may have failed or needed a login.",
    });
  }
}

export function isWebPage(start: Uint8Array): boolean {
  return /^\s*<(?:!doctype|html|\?xml)/i.test(decodeText(start.subarray(0, 60)));
}
