// The only ways from a stored suite to one that may be built on and signed.

import { changelogsField } from "../archive/changelog-path.ts";
import { inScope } from "../archive/listing.ts";
import { LIMITS } from "../base/limits.ts";
import { readStored } from "./stored-files.ts";
import { concatBytes } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { releaseDigest, type ReleaseFiles } from "../archive/release-files.ts";
import type { Release } from "../index/release.ts";
import { VerifiedRelease } from "../index/verified-release.ts";
import type { Keyring } from "../pgp/keyring.ts";
import { type Claim, claimsOf } from "../pgp/keyring-view.ts";
import { signatureFault } from "../pgp/signature-error.ts";
import { signRelease } from "../index/sign-release.ts";
import type { Signer } from "../pgp/signer.ts";
import { signedLogOf } from "./history/stored-log.ts";
import { ALIAS_FIELD, checkName, RESIGNED_FIELD } from "./layout.ts";
import {
  adoptedSettings,
  defaultSettings,
  parseSettings,
  type StoredSettings,
} from "./settings.ts";
import { Suite } from "./suite.ts";

/** What a command requires of a Release before it builds on it. */
export interface TrustPolicy {
  /** The signer's own keys, never the stored keyring. Undefined when publishing unsigned. */
  readonly keyring: Keyring | undefined;
  /** Former keys as the user gave them. They count even if `keyring` has them as revoked. */
  readonly oldKeyring?: Keyring;
  readonly now: Date;
}

/** Why a suite may be built on: our signature, that it is and stays unsigned, the user's word, or the log of a suite that has one of these. */
export type Warrant = VerifiedRelease | "unsigned" | "adopted" | "logged";

/** A suite that a writer may build on. */
export class TrustedSuite extends Suite {
  // Private, so that no other object has this type.
  readonly #warrant: Warrant;

  private constructor(suite: Suite, warrant: Warrant, readonly settings: StoredSettings) {
    super(suite.facts);
    this.#warrant = warrant;
  }

  get warrant(): Warrant {
    return this.#warrant;
  }

  /** A signature vouches for the whole suite, and nothing that is unsigned may take from that. */
  protected override get mayBePartial(): boolean {
    return this.#warrant === "adopted" || (this.#warrant === "logged" && this.owner === "foreign");
  }

  /** Requires the policy's signature, on a Release that was written for this suite's name. */
  static async verify(stored: Suite, policy: TrustPolicy): Promise<TrustedSuite> {
    const { releaseFiles } = stored.facts;
    if (stored.isBare) throw stored.facts.release;
    const file = stored.place(releaseFiles.InRelease ? "InRelease" : "Release");
    const verified = await verifyRelease(releaseFiles, policy, file);
    // From here on only the bytes that were signed count, and only the indexes that they list.
    const release = verified?.release ?? stored.release;
    const suite = new Suite({ ...stored.facts, release, unlisted: [] });
    if (suite.packageIndexes().length === 0) {
      const hint = "Put the suite's own Release back from a copy.";
      throw new AptboxError("untrusted", "this Release lists no index of the suite", {
        file,
        hint,
      });
    }
    const names = await signedNames(suite);
    const name = suite.owner === "snapshot" ? suite.layout.above.suite : suite.name;
    if (!names.includes(name)) {
      throw new AptboxError("untrusted", `this was published as suite "${names[0] ?? ""}"`, {
        file,
        hint: "Use that name. If you moved the suite yourself, confirm its new name with --adopt.",
      });
    }
    const settings = await settingsOf(suite);
    return new TrustedSuite(suite, verified ?? "unsigned", settings);
  }

  /**
   * An earlier state of a published suite. Its own signature does not count, as any earlier one of
   * ours could have been put in its place: only the Release that the log names is taken.
   */
  static async logged(present: TrustedSuite, number: number, state: Suite): Promise<TrustedSuite> {
    const log = await signedLogOf(present);
    const digest = await log?.digestOf(number);
    if (digest !== releaseDigest(state.release)) {
      const reason = `this is not the Release of state ${number} of suite ${present.name}`;
      throw new AptboxError("untrusted", reason, { file: state.place("InRelease") });
    }
    const settings = state.owner === "published" ? await settingsOf(state) : present.settings;
    return new TrustedSuite(state, "logged", settings);
  }

  /**
   * An earlier state of a resigned mirror, whose log is unsigned. Both it and the present state need
   * the policy's signature, on Releases that name the same suite.
   */
  static async resigned(present: Suite, state: Suite, policy: TrustPolicy): Promise<TrustedSuite> {
    const file = present.place("InRelease");
    await verifyRelease(present.facts.releaseFiles, policy, file);
    const verified = await verifyRelease(state.facts.releaseFiles, policy, file).catch((cause) => {
      if (!(cause instanceof AptboxError)) throw cause;
      const reason = `your key does not vouch for that state of suite ${present.name}`;
      const hint = "If a former key of yours signed it, give the public half with --old-keyring.";
      throw new AptboxError(cause.code, reason, { file: present.storage.location, hint, cause });
    });
    const release = verified?.release ?? state.release;
    const other = [RESIGNED_FIELD, "Origin", "Label", "Codename"]
      .find((field) => release.stanza.get(field) !== present.release.stanza.get(field));
    const isRenamed = !release.stanza.has("Codename") &&
      release.stanza.get("Suite") !== present.release.stanza.get("Suite");
    if (other !== undefined || isRenamed) {
      const reason = `that state's Release has another ${
        other ?? "Suite"
      } than suite ${present.name} has now`;
      const hint = "Nothing was changed. A snapshot of that state needs no new signature.";
      throw new AptboxError("untrusted", reason, { file, hint });
    }
    const suite = new Suite({ ...state.facts, release });
    return new TrustedSuite(suite, verified ?? "unsigned", defaultSettings(present.name));
  }

  /** Takes a suite as it is, on the user's word. The writer then checks each of its files. */
  static async adopt(suite: Suite): Promise<TrustedSuite> {
    const mayBePartial = suite.owner === "mirror" || await suite.holding();
    for (const index of mayBePartial ? [] : suite.packageIndexes()) {
      const isHeld = index.plain?.size === 0 || await suite.readIndex(index.path);
      if (!isHeld) throw suite.mismatch(index.path);
    }
    const settings = await settingsOf(suite);
    return new TrustedSuite(suite, "adopted", { ...settings, suite: suite.name });
  }
}

/** The names under which a Release was signed. They do not depend on the unsigned record of owners. */
async function signedNames(suite: Suite): Promise<string[]> {
  const { files, stanza } = suite.release;
  if (!files.has(suite.layout.settingsFile)) {
    const names = ["Suite", "Codename"].flatMap((field) => stanza.get(field) ?? []);
    return names.filter((name) => name !== stanza.get(ALIAS_FIELD));
  }
  const settings = await listedSettings(suite);
  return [settings.suite];
}

async function listedSettings(suite: Suite): Promise<StoredSettings> {
  const path = suite.layout.settingsFile;
  const chunks = await suite.read(path);
  if (!chunks) throw suite.mismatch(path);
  return parseSettings(concatBytes(chunks), suite.place(path));
}

const readSettings = new WeakMap<Suite, Promise<StoredSettings>>();

/** Read once, as several steps of a change look at every suite's. */
export function settingsOf(suite: Suite): Promise<StoredSettings> {
  if (!readSettings.has(suite)) readSettings.set(suite, storedSettings(suite));
  return readSettings.get(suite)!;
}

/** The settings in a mirror's folder are upstream's, and would send clients there for the key. */
async function storedSettings(suite: Suite): Promise<StoredSettings> {
  const isFrozen = suite.owner === "snapshot" && !await suite.holding();
  if (isFrozen && suite.release.files.has(suite.layout.settingsFile)) {
    return await listedSettings(suite);
  }
  if (suite.owner !== "published") return await settingsFromRelease(suite);
  if (suite.aliasOf !== undefined) return withOwnChangelogs(await settingsFromRelease(suite));
  return await (suite.isBare ? settingsBesideIndexes(suite) : listedSettings(suite));
}

/** An alias has no settings file, so only its Release tells that the changelogs are aptbox's. */
function withOwnChangelogs(settings: StoredSettings): StoredSettings {
  const { Changelogs: field = "", ...fields } = settings.fields;
  const url = field.slice(0, -changelogsField("").length);
  return field === changelogsField(url) ? { ...settings, changelogs: true, url, fields } : settings;
}

/** A suite that lost its Release keeps its Origin, which clients would otherwise have to confirm. */
async function settingsBesideIndexes(suite: Suite): Promise<StoredSettings> {
  const { folder, settingsFile } = suite.layout;
  const bytes = await readStored(suite.storage, folder + settingsFile, LIMITS.userFile);
  return bytes ? parseSettings(bytes, suite.place(settingsFile)) : await settingsFromRelease(suite);
}

async function settingsFromRelease(suite: Suite): Promise<StoredSettings> {
  const { suites } = await suite.facts.records.mirrorState();
  const scopes = suite.owner === "mirror" ? suites.get(suite.layout.folder)?.scopes : undefined;
  const indexes = suite.packageIndexes().filter((index) => !scopes || inScope(scopes, index));
  const components = indexes.flatMap(({ component }) => component ?? []);
  const architectures = indexes.flatMap(({ architecture }) => architecture ?? []);
  return {
    ...suite.isBare ? defaultSettings(suite.name) : adoptedSettings(suite.name, suite.release),
    // How often upstream signs says nothing about how often we will.
    ...suite.owner === "mirror" && { validFor: 0 },
    components: components.map((name) => checkName("component", name)),
    architectures: architectures.filter((name) => /^[a-z0-9-]+$/.test(name)),
  };
}

/** The Release files for a text that aptbox has made. With no signer, there is only Release. */
export async function signedFiles(
  bytes: Uint8Array,
  signer: Signer | undefined,
  now: Date,
): Promise<ReleaseFiles> {
  if (!signer) return { Release: { bytes } };
  const { inRelease, releaseGpg } = await signRelease(bytes, signer, now);
  return {
    Release: { bytes },
    "Release.gpg": { bytes: releaseGpg },
    InRelease: { bytes: inRelease },
  };
}

/** For a reader that has been given keys: the Release that one of them signed. */
export async function requireSignature(
  suite: Suite,
  { keyring, now }: { readonly keyring: Keyring; readonly now: Date },
): Promise<Release> {
  const file = suite.place(suite.facts.releaseFiles.InRelease ? "InRelease" : "Release");
  try {
    const verified = await verifyRelease(suite.facts.releaseFiles, { keyring, now }, file);
    return verified!.release;
  } catch (error) {
    if (!(error instanceof AptboxError)) throw error;
    // The hints are for someone who is about to sign.
    throw error.cause instanceof AptboxError
      ? error.cause
      : new AptboxError(error.code, error.reason, { file });
  }
}

/** Which keys a suite's signatures name. Nothing is verified. */
export function signatureClaims({ facts: { releaseFiles } }: Suite): Promise<Claim[]> {
  return claimsOf(releaseFiles.InRelease?.bytes, releaseFiles["Release.gpg"]?.bytes);
}

/** Undefined if the suite is unsigned and is to stay so. */
export async function verifyRelease(
  files: ReleaseFiles,
  { keyring, oldKeyring, now }: TrustPolicy,
  file: string,
): Promise<VerifiedRelease | undefined> {
  const { InRelease: inline, Release: plain, "Release.gpg": detached } = files;
  const isSigned = Boolean(inline ?? detached);
  if (!keyring && !isSigned) return undefined;
  if (!keyring) {
    const hint = "Give its key, or drop the signature with --unsigned --adopt.";
    throw new AptboxError("untrusted", "the suite is signed, and no key was given", { file, hint });
  }
  if (!isSigned) {
    const reason = "the suite is unsigned, so nothing vouches for its packages";
    const hint = "If you trust all that is in it, sign it with --adopt.";
    throw new AptboxError("untrusted", reason, { file, hint });
  }
  const policy = { now, file, allowExpired: true };
  try {
    if (inline) return await VerifiedRelease.fromInRelease(inline.bytes, keyring, policy);
    return await VerifiedRelease.fromDetached(plain!.bytes, detached!.bytes, keyring, policy);
  } catch (cause) {
    if (!(cause instanceof AptboxError) || cause.code !== "signature") throw cause;
    const mayBeRevoked = oldKeyring && signatureFault(cause) === "no-trusted-key";
    if (mayBeRevoked) return await verifyRelease(files, { keyring: oldKeyring, now }, file);
    throw new AptboxError("signature", `your key does not vouch for this suite: ${cause.reason}`, {
      file,
      cause,
      hint: "Is this the latest copy of your key? When changing keys, give both: " +
        "'aptbox publish REPO --key OLD --key NEW'.\nIf the old key is lost or revoked, run " +
        "'aptbox publish REPO --key NEW --old-keyring OLD_PUBLIC', with its public half as it " +
        "was before.\n--adopt takes the suite as it is, unchecked.",
    });
  }
}
