import { AptboxError } from "../base/errors.ts";
import { encodeText } from "../base/text.ts";
import { type Compression, COMPRESSIONS } from "../compress/formats.ts";
import type { Release } from "../index/release.ts";
import { checkKeyringName } from "./keyring-package.ts";
import { parseJson, unknownFormat } from "../base/own-json.ts";
import { adoptedFields, checkFields, withFields } from "./release-fields.ts";

/** A suite's settings. Each one that is given is stored, and holds until it is given again. */
export interface SuiteSettings {
  /** The Release's Origin; empty removes it. */
  readonly origin?: string;
  /** The Release's Label; empty removes it. */
  readonly label?: string;
  /** The Release's Description; empty removes it. */
  readonly description?: string;
  /** Architectures that get indexes even without a package of their own. */
  readonly architectures?: readonly string[];
  /** The forms written beside each plain index. Default: gzip. */
  readonly compress?: readonly Compression[];
  /** Whether to write Contents. Default: true. */
  readonly contents?: boolean;
  /** Seconds from each signing to Valid-Until. Default: 0, no expiry. */
  readonly validFor?: number;
  /** How many versions of each package to keep. Default: 0, all. */
  readonly keep?: number;
  /** How many earlier states get a PDiff. Default: 0, none. */
  readonly pdiffs?: number;
  /** Seconds for which an earlier state's files outlast `prune`. Default: 0, its grace period. */
  readonly history?: number;
  /** The address at which clients reach the repository, for the set-up lines. */
  readonly url?: string;
  /** Other fields of the Release by name, such as NotAutomatic; an empty value removes one. */
  readonly fields?: Readonly<Record<string, string>>;
  /** Whether to publish changelogs for `apt changelog`. Needs `url`, and an Origin or Label. */
  readonly changelogs?: boolean;
  /** Keeps a package of this name and `-archive-keyring` with the public keys; empty stops that. */
  readonly keyringPackage?: string;
}

/** A version of the keyring package, and the `keyringDigest` of the keys in it. */
export interface KeyringVersion {
  readonly version: string;
  readonly keys: string;
  /** The IDs of the keys that this or an earlier version had as revoked. */
  readonly revoked?: readonly string[];
}

/** What the settings file holds. The Release lists that file, so the signature covers it. */
export interface StoredSettings extends Required<SuiteSettings> {
  /** Guards against a signed suite being copied under another name. */
  readonly suite: string;
  readonly components: readonly string[];
  /** The last one that the suite had. It outlives the package, so that no version comes twice. */
  readonly keyringVersion?: KeyringVersion;
  /**
   * The key that gave an untitled repository its name, noted when keys change. Under another name
   * the set-up lines would give a client a second source.
   */
  readonly firstKey?: string;
}

const FORMAT = 1;
const TEN_THOUSAND_DAYS = 864_000_000;

export function defaultSettings(suite: string): StoredSettings {
  return {
    suite,
    origin: "",
    label: "",
    description: "",
    components: [],
    architectures: [],
    compress: ["gzip"],
    contents: true,
    validFor: 0,
    keep: 0,
    pdiffs: 0,
    history: 0,
    url: "",
    fields: {},
    changelogs: false,
    keyringPackage: "",
  };
}

/** The settings that keep a suite written by another tool the same for its clients. */
export function adoptedSettings(
  suite: string,
  { stanza, date, validUntil }: Release,
): StoredSettings {
  const validFor = date && validUntil ? (validUntil.getTime() - date.getTime()) / 1000 : 0;
  return {
    ...defaultSettings(suite),
    origin: stanza.get("Origin") ?? "",
    label: stanza.get("Label") ?? "",
    description: stanza.get("Description") ?? "",
    validFor: Math.max(validFor, 0),
    fields: adoptedFields(stanza),
  };
}

export function withSettings(stored: StoredSettings, given: SuiteSettings): StoredSettings {
  return {
    ...stored,
    origin: given.origin?.trim() ?? stored.origin,
    label: given.label?.trim() ?? stored.label,
    description: given.description?.trim() ?? stored.description,
    architectures: given.architectures ?? stored.architectures,
    compress: COMPRESSIONS.filter((format) => (given.compress ?? stored.compress).includes(format)),
    contents: given.contents ?? stored.contents,
    validFor: given.validFor ?? stored.validFor,
    keep: given.keep ?? stored.keep,
    pdiffs: given.pdiffs ?? stored.pdiffs,
    history: given.history ?? stored.history,
    url: given.url ?? stored.url,
    fields: withFields(stored.fields, given.fields),
    changelogs: given.changelogs ?? stored.changelogs,
    keyringPackage: given.keyringPackage ?? stored.keyringPackage,
  };
}

export function checkSettings(given: SuiteSettings): void {
  const refuse = (reason: string): never => {
    throw new AptboxError("usage", reason);
  };
  for (const name of ["origin", "label", "description"] as const) {
    if (/\p{Cc}/u.test(given[name]?.trim() ?? "")) refuse(`the ${name} must be one line of text`);
  }
  checkFields(given.fields ?? {});
  if (given.keyringPackage) checkKeyringName(given.keyringPackage);
  const most = { validFor: TEN_THOUSAND_DAYS, keep: Infinity, pdiffs: 100, history: Infinity };
  for (const name of ["validFor", "keep", "pdiffs", "history"] as const) {
    const value = given[name] ?? 0;
    if (!Number.isInteger(value) || value < 0) refuse(`${name} must be a whole number`);
    if (value > most[name]) refuse(`${name} may be at most ${most[name]}`);
  }
  for (const name of given.architectures ?? []) {
    if (!/^[a-z0-9][a-z0-9-]*$/.test(name) || name === "any") {
      refuse(`"${name}" is no architecture`);
    }
  }
  for (const format of given.compress ?? []) {
    if (!COMPRESSIONS.includes(format)) refuse(`"${format}" is no compression`);
  }
  if (given.url && !/^(https?|ftp|file):\/\/[^\s?#]+$/.test(given.url)) {
    refuse("the URL must be a plain address such as https://example.org/apt");
  }
  if (/^\w+:\/\/[^/]*@/.test(given.url ?? "")) {
    refuse("the URL is published, so it may hold no credentials");
  }
}

export function formatSettings(settings: StoredSettings): Uint8Array {
  // Left out when off, so that a suite from before these settings does not count as changed.
  const changelogs = settings.changelogs || undefined;
  const keyringPackage = settings.keyringPackage || undefined;
  const history = settings.history || undefined;
  const stored = { format: FORMAT, ...settings, history, changelogs, keyringPackage };
  return encodeText(JSON.stringify(stored, null, 2) + "\n");
}

export function parseSettings(bytes: Uint8Array, file: string): StoredSettings {
  const { format, ...settings } = parseJson(bytes, file);
  if (format !== FORMAT) throw unknownFormat(format, file);
  return { ...defaultSettings(""), ...settings };
}
