import { AptboxError, type ErrorDetails } from "./errors.ts";

const MiB = 2 ** 20;
const GiB = 2 ** 30;

/** Caps on untrusted input, each well above what real archives hold. docs/security.md lists them. */
export const LIMITS = {
  controlFile: 8 * MiB,
  stanza: 16 * MiB,
  releaseFile: 10_000_000,
  keyring: 64 * MiB,
  userFile: 128 * MiB,
  logFile: 128 * MiB,
  archivePath: 4096,
  tarName: MiB,
  fileList: 64 * MiB,
  archiveMember: 128 * GiB,
  decoderWindow: 128 * MiB,
  decompressedIndex: 4 * GiB,
  patch: 128 * MiB,
  patchCount: 1000,
  includeDepth: 11,
  redirects: 10,
  mirrorListLines: 5000,
  s3Reply: 16 * MiB,
  httpHeaders: 64 * 1024,
} as const;

/** The refusal for input past a limit in bytes. `what` is a noun phrase: "the control file". */
export function overLimit(what: string, limit: number, details?: ErrorDetails): AptboxError {
  return new AptboxError("limit", `${what} is over the limit of ${limitText(limit)}`, details);
}

function limitText(bytes: number): string {
  if (bytes > 0 && bytes % GiB === 0) return `${bytes / GiB} GiB`;
  return bytes > 0 && bytes % MiB === 0 ? `${bytes / MiB} MiB` : `${bytes} bytes`;
}
