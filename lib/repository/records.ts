// Who wrote each suite. Nothing here is signed: an entry can make a command refuse or wait, or say
// whose suite to replace, but it never gets a byte signed.

import { releaseDigest } from "../archive/release-files.ts";
import { AptboxError } from "../base/errors.ts";
import { LIMITS } from "../base/limits.ts";
import { percentDecode } from "../base/percent.ts";
import { encodeText } from "../base/text.ts";
import { APT_FAULT_RULES } from "../deb/apt-fault.ts";
import type { Release } from "../index/release.ts";
import { OWN_FOLDER } from "../storage/own-paths.ts";
import type { Replacement, Storage } from "../storage/storage.ts";
import { emptyState, type MirrorState, readMirrorSuites, readState } from "./mirror-state.ts";
import { parseJson, refuseNewerFormat } from "../base/own-json.ts";
import { placeOf, readStored } from "./stored-files.ts";

/** Who may change a suite. "foreign" is another tool, or nobody known. */
export type Owner = "published" | "mirror" | "snapshot" | "foreign";

interface OwnerRecord {
  /** Its latest Releases, oldest first. None if it has ended, or an earlier version wrote it. */
  readonly releases: readonly (readonly [owner: Owner, id: string])[];
  /** Its last Date, in milliseconds since 1970. */
  readonly date?: number;
  readonly ended?: boolean;
  /** Names the Release in which no stanza stops apt, and the rules that found so. */
  readonly checked?: string;
}

const RECORDS_PATH = `${OWN_FOLDER}/suites.json`;
const MARKER_FOLDER = `${OWN_FOLDER}/unfinished/`;
const FORMAT = 1;
const KEPT_RELEASES = 20;
const KEPT_ENDED_SUITES = 100;

/** Enough of its digest to tell Releases apart where nothing rests on it. */
export function releaseId(release: Release): string {
  return releaseDigest(release).slice(0, 32);
}

/** The file that stands while a suite is begun or ended, so that its indexes may lack a Release. */
export function markerOf(folder: string): string {
  return MARKER_FOLDER + encodeURIComponent(`/${folder}`);
}

/** aptbox's own records of a repository, by the folder of each suite's Release. */
export class Records {
  /** The folders that have a marker. */
  readonly unfinished = new Set<string>();
  /** When a suite was last found deleted by hand. Any file may have been listed until then. */
  lostAt = 0;
  #suites = new Map<string, OwnerRecord>();
  #changed = false;
  #mirrorState: Promise<MirrorState> | undefined;
  #mirrorSuites: Promise<MirrorState["suites"]> | undefined;

  private constructor(readonly storage: Storage, state: MirrorState | undefined) {
    this.#mirrorState = state && Promise.resolve(state);
  }

  /** As if the repository had none. */
  static none(storage: Storage): Records {
    return new Records(storage, emptyState());
  }

  /** `state` is the mirror's, if the caller has read that already. */
  static async read(storage: Storage, state?: MirrorState): Promise<Records> {
    const records = new Records(storage, state);
    const bytes = await readStored(storage, RECORDS_PATH, LIMITS.userFile);
    if (bytes) records.#parse(bytes, placeOf(storage, RECORDS_PATH));
    for await (const { path } of storage.list(MARKER_FOLDER)) {
      records.unfinished.add(percentDecode(path.slice(MARKER_FOLDER.length)).slice(1));
    }
    return records;
  }

  /** Read on first use, since it has a line for each of the mirror's files. */
  mirrorState(): Promise<MirrorState> {
    return this.#mirrorState ??= readState(this.storage);
  }

  get hasMirrorState(): boolean {
    return this.#mirrorState !== undefined;
  }

  /** The mirror's suites, without the cost of reading its files. */
  async mirrorSuites(): Promise<MirrorState["suites"]> {
    const state = await this.#mirrorState;
    return state?.suites ?? await (this.#mirrorSuites ??= readMirrorSuites(this.storage));
  }

  /** The folders in which aptbox has left a suite. */
  folders(): string[] {
    return [...this.#suites].filter(([, { ended }]) => !ended).map(([folder]) => folder);
  }

  /** Who wrote this Release here, or with none given the last one. */
  writerOf(folder: string, release?: Release): Owner | undefined {
    const releases = this.#suites.get(folder)?.releases ?? [];
    const wanted = release && releases.length > 0 ? releaseId(release) : undefined;
    return releases.findLast(([, id]) => id === (wanted ?? id))?.[0];
  }

  lastDate(folder: string): number {
    return this.#suites.get(folder)?.date ?? 0;
  }

  /** Notes the Release that is stored. Any that was noted after it was killed before its switch. */
  confirm(folder: string, owner: Owner, release: Release): void {
    const record = this.#suites.get(folder);
    const releases = this.#upTo(folder, release);
    const hasUnserved = releases.length > 0 && releases.length < record!.releases.length;
    if (hasUnserved) this.#set(folder, { releases, date: release.date?.getTime() });
    this.add(folder, owner, release);
  }

  /** Whether the suite had the Release `earlier` before it came to have `stored`. */
  descends(folder: string, stored: Release, earlier: Release): boolean {
    const wanted = releaseId(earlier);
    return releaseId(stored) === wanted ||
      this.#upTo(folder, stored).some(([, id]) => id === wanted);
  }

  #upTo(folder: string, release: Release): OwnerRecord["releases"] {
    const releases = this.#suites.get(folder)?.releases ?? [];
    const last = releaseId(release);
    return releases.slice(0, releases.findLastIndex(([, id]) => id === last) + 1);
  }

  /** Notes a Release that is about to be stored. */
  add(folder: string, owner: Owner, release: Release): void {
    const id = releaseId(release);
    const record = this.#suites.get(folder);
    const earlier = record?.releases ?? [];
    const last = earlier.at(-1);
    if (last?.[0] === owner && last[1] === id) return;
    const releases = [...earlier, [owner, id] as const];
    // This Release may never be served, and then the ended suite's Date still binds.
    const floor = record?.ended ? record.date ?? 0 : 0;
    const date = Math.max(release.date?.getTime() ?? 0, floor) || undefined;
    this.#set(folder, { releases: releases.slice(-KEPT_RELEASES), date });
  }

  /** Notes that no stanza of the Release just added stops apt, which spares the next change a scan. */
  markChecked(folder: string, release: Release): void {
    this.#set(folder, { ...this.#suites.get(folder)!, checked: checkMark(release) });
  }

  isChecked(folder: string, release: Release): boolean {
    return this.#suites.get(folder)?.checked === checkMark(release);
  }

  /** Notes that a suite exists, so that its deletion by hand will be noticed. */
  watch(folder: string, release: Release): void {
    const known = this.#suites.get(folder);
    if (!known || known.ended) this.#set(folder, { releases: [], date: release.date?.getTime() });
  }

  /** Keeps only a suite's Date, below which one of the same name must not start. */
  end(folder: string, date = this.lastDate(folder)): void {
    this.#set(folder, { releases: [], date, ended: true });
    const ended = [...this.#suites].filter(([, record]) => record.ended);
    for (const [oldest] of ended.slice(0, -KEPT_ENDED_SUITES)) this.#suites.delete(oldest);
  }

  /** What a commit has to write first, if anything was noted. */
  takeChanges(): Replacement[] {
    if (!this.#changed) return [];
    this.#changed = false;
    const stored = { format: FORMAT, lostAt: this.lostAt, suites: [...this.#suites] };
    return [{ path: RECORDS_PATH, content: encodeText(`${JSON.stringify(stored)}\n`) }];
  }

  #set(folder: string, record: OwnerRecord): void {
    this.#suites.delete(folder);
    this.#suites.set(folder, record);
    this.#changed = true;
  }

  #parse(bytes: Uint8Array, file: string): void {
    const hint = "Delete this file. Owners are then worked out from what the suites hold.";
    const { format, lostAt, suites } = parseJson(bytes, file, hint);
    refuseNewerFormat(format, FORMAT, file);
    if (typeof lostAt !== "number" || !Array.isArray(suites) || !suites.every(isOwnerRecord)) {
      throw new AptboxError("corrupt", "the record of the suites is damaged", { file, hint });
    }
    this.lostAt = lostAt;
    this.#suites = new Map(suites);
  }
}

function checkMark(release: Release): string {
  return `${APT_FAULT_RULES} ${releaseId(release)}`;
}

function isOwnerRecord(row: unknown): boolean {
  if (!Array.isArray(row) || typeof row[0] !== "string") return false;
  const { releases, date = 0 }: Partial<OwnerRecord> = row[1] ?? {};
  const isRelease = (release: unknown): boolean =>
    Array.isArray(release) && ["published", "mirror", "snapshot"].includes(release[0]);
  return Number.isFinite(date) && Array.isArray(releases) && releases.every(isRelease);
}
