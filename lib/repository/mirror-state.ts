// What a mirror remembers: one line of JSON for its suites, then one for each file. Nothing here is
// signed, so it only spares work and marks files as the mirror's own. A stored Release is verified
// again on each run, and an index is hashed again before it is read.

import { join } from "node:path";
import { isReleaseTexts, type ReleaseTexts } from "../archive/release-files.ts";
import { type ByteSource, chunksOf } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { LIMITS, overLimit } from "../base/limits.ts";
import { encodeText } from "../base/text.ts";
import { batches } from "../base/batches.ts";
import { Numbering, PackedMap } from "../host/packed-map.ts";
import { removeFile } from "../fs/atomic-file.ts";
import { EagerFile } from "../fs/eager-file.ts";
import { OWN_FOLDER } from "../storage/own-paths.ts";
import type { Content, Storage } from "../storage/storage.ts";
import { inTemporaryFolder } from "../storage/work-folder.ts";
import { isScopes, type Scope } from "../archive/listing.ts";
import { isStrings } from "../base/own-json.ts";
import { localFile, placeOf } from "./stored-files.ts";

export const STATE_PATH = `${OWN_FOLDER}/mirror.jsonl`;
const FORMAT = 1;
/** The state of more files goes by way of the disk: Debian's takes 60 MB. */
const MOST_IN_MEMORY = 20_000;

/** A file that was left out. With a digest, upstream may yet serve it under the same Release. */
export type GapRow = readonly [path: string, digest?: string, size?: string];

/** What a suite lacks of all that it should hold, so that a refresh has only this to ask about. */
export interface GapRecord {
  /** As the suite's own, which is unset beside this. */
  fingerprint?: string;
  readonly files: readonly GapRow[];
  /** Those with a bad stanza. */
  readonly packages: readonly string[];
  /** Whether Release or Release.gpg disagreed with InRelease. */
  readonly detached?: boolean;
  /** Where there is no Release: each index that was found, with its date on the server. */
  readonly presumed?: readonly (readonly [path: string, sha256: string, modified: string])[];
}

export interface SuiteRecord {
  /** Sums up the Release and the options that the suite was made from; unset if work is left. */
  fingerprint?: string;
  /** A hash of upstream's address, which may hold a secret. */
  readonly upstream: string;
  readonly release: ReleaseTexts;
  readonly scopes: readonly Scope[];
  /** `DIGEST PATH` of each listed form of an index that upstream did not serve. */
  readonly unserved: readonly string[];
  readonly selected: number;
  readonly total: number;
  /** Whether the selection leaves out packages. Version 0.1.0 did not say. */
  readonly isFiltered?: boolean;
  readonly gaps?: GapRecord;
  /** Its state in the log of the repository that it was last exported from. */
  readonly exportedState?: number;
  /** Whether that export said that it had only some of the packages. */
  readonly isExportedPart?: boolean;
}

/** A file that the mirror wrote, took over, or is about to write. */
export interface FileRecord {
  readonly size: number;
  readonly digest: string;
  /** Whether the stored bytes are known to have that digest. */
  readonly checked: boolean;
  /** The folders of the suites that use it. */
  readonly suites: readonly string[];
  /** When the last suite stopped using it, in milliseconds since 1970. Unset while another tool's does. */
  readonly retired?: number;
  /** While it is being replaced, the digests that it may still have. */
  readonly former?: readonly string[];
}

export interface MirrorState {
  /** By the folder of the Release. */
  readonly suites: Map<string, SuiteRecord>;
  readonly files: PackedMap<FileRecord>;
}

export function emptyState(): MirrorState {
  const users = new Numbering();
  type Row = [number, string, number, number, (number | null)?, (readonly string[])?];
  const files = new PackedMap<FileRecord, Row>({
    pack({ size, digest, checked, suites, retired, former }) {
      const row = [size, digest, Number(checked), users.numberOf(suites)] as const;
      return former
        ? [...row, retired, former]
        : retired === undefined
        ? [...row]
        : [...row, retired];
    },
    unpack: ([size, digest, checked, suites, retired, former]) => ({
      size,
      digest,
      checked: checked === 1,
      suites: users.at(suites),
      retired: retired ?? undefined,
      former,
    }),
  });
  return { suites: new Map(), files };
}

export async function readState(storage: Storage): Promise<MirrorState> {
  const source = await storage.read(STATE_PATH);
  if (!source) return emptyState();
  return await decodeState(source, placeOf(storage, STATE_PATH));
}

/** Makes all that was added durable, and then the state that vouches for it. */
export async function saveState(storage: Storage, state: MirrorState): Promise<void> {
  const commit = (content: Content) => storage.commit([{ path: STATE_PATH, content }]);
  if (state.files.size <= MOST_IN_MEMORY) return await commit([...encodeState(state)]);
  const write = async (folder: string) => {
    const path = join(folder, "state");
    removeFile(path);
    const file = new EagerFile(path, "wx");
    try {
      for (const chunk of encodeState(state)) file.write(chunk);
    } finally {
      await file.close();
    }
    await commit(localFile(path));
    removeFile(path);
  };
  const partial = storage.partialFolder?.();
  await (partial === undefined ? inTemporaryFolder(write) : write(partial));
}

/** Forgets the suites for which `isMirrored` is false, and retires the files that only they used. */
export function forgetSuites(
  state: MirrorState,
  isMirrored: (folder: string) => boolean,
  now: Date,
): boolean {
  let changed = false;
  for (const folder of state.suites.keys()) {
    if (!isMirrored(folder)) changed = state.suites.delete(folder);
  }
  for (const [path, record] of state.files) {
    if (record.suites.every(isMirrored)) continue;
    state.files.set(path, withUsers(record, record.suites.filter(isMirrored), now));
    changed = true;
  }
  return changed;
}

/** A file that these suites use from now on. With none, its grace period starts. */
export function withUsers(record: FileRecord, suites: readonly string[], now: Date): FileRecord {
  const isLeaving = suites.length === 0 && record.suites.length > 0;
  return { ...record, suites, retired: isLeaving ? now.getTime() : record.retired };
}

export function* encodeState({ suites, files }: MirrorState): Generator<Uint8Array> {
  function* lines(): Generator<string> {
    yield JSON.stringify({ format: FORMAT, files: files.size, suites: [...suites] });
    for (const [path, { size, digest, checked, suites, retired, former }] of files) {
      const row = [path, size, digest, checked, suites, retired];
      yield JSON.stringify(former ? [...row, former] : row);
    }
  }
  for (const batch of batches(lines(), 1000)) yield encodeText(`${batch.join("\n")}\n`);
}

/** Reads only the state's first line. */
export async function readMirrorSuites(storage: Storage): Promise<MirrorState["suites"]> {
  const file = placeOf(storage, STATE_PATH);
  const source = await storage.read(STATE_PATH);
  for await (const [first] of lineBatches(source ?? [], file)) {
    if (first !== undefined) return decodeHeader(first, file).suites;
  }
  return new Map();
}

export async function decodeState(source: ByteSource, file: string): Promise<MirrorState> {
  const { files } = emptyState();
  let header: ReturnType<typeof decodeHeader> | undefined;
  for await (const lines of lineBatches(source, file)) {
    for (const line of lines) {
      if (header) files.set(...decodeFile(line, file));
      else header = decodeHeader(line, file);
    }
  }
  if (!header || header.count !== files.size) throw damaged(file);
  return { suites: header.suites, files };
}

function decodeHeader(
  line: string,
  file: string,
): { count: unknown; suites: MirrorState["suites"] } {
  const { format, files, suites }: Record<string, unknown> = { ...parseOrNull(line) };
  if (typeof format === "number" && format > FORMAT) throw tooNew(file);
  if (format !== FORMAT || !Array.isArray(suites) || !suites.every(isSuite)) throw damaged(file);
  return { count: files, suites: new Map(suites) };
}

function decodeFile(line: string, file: string): [string, FileRecord] {
  const row = parseOrNull(line);
  const [path, size, digest, checked, suites, retired, former] = Array.isArray(row) ? row : [];
  const isWellFormed = typeof path === "string" && typeof digest === "string" &&
    Number.isInteger(size) && isStrings(suites) && Number.isFinite(retired ?? 0) &&
    isStrings(former ?? []);
  if (!isWellFormed) throw damaged(file);
  return [path, { size, digest, checked, suites, retired: retired ?? undefined, former }];
}

function damaged(file: string): AptboxError {
  const hint = "Delete this file. The next run then hashes what is there and takes it over.";
  return new AptboxError("corrupt", "the mirror's state is damaged", { file, hint });
}

async function* lineBatches(source: ByteSource, file: string): AsyncGenerator<string[]> {
  const decoder = new TextDecoder();
  let rest = "";
  for await (const chunk of chunksOf(source)) {
    const lines = (rest + decoder.decode(chunk, { stream: true })).split("\n");
    rest = lines.pop()!;
    if (rest.length > LIMITS.userFile) throw overLimit("a line", LIMITS.userFile, { file });
    yield lines;
  }
}

function parseOrNull(line: string): object | null {
  try {
    return JSON.parse(line);
  } catch {
    return null;
  }
}

function isSuite(value: unknown): boolean {
  const [folder, record]: [unknown?, Partial<SuiteRecord>?] = Array.isArray(value)
    ? [value[0], value[1]]
    : [];
  return typeof folder === "string" && isStrings(record?.unserved) &&
    isScopes(record.scopes) &&
    isReleaseTexts(record.release) &&
    (record.gaps === undefined || isGapRecord(record.gaps));
}

function isGapRecord(gaps: GapRecord | null): boolean {
  const isRows = (rows: unknown) =>
    Array.isArray(rows) && rows.every((row) => isStrings(row) && row.length > 0);
  return gaps !== null && isRows(gaps.files) && isStrings(gaps.packages) &&
    isRows(gaps.presumed ?? []);
}

function tooNew(file: string): AptboxError {
  return new AptboxError("unsupported", "a newer aptbox wrote this mirror", {
    file,
    hint: "Upgrade aptbox.",
  });
}
