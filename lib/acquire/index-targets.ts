import { Stanza } from "../deb822/stanza.ts";
import { listsFolder, readConfigured, storedName } from "./lists.ts";
import { type AcquireOptions, type Context, contextOf } from "../remote/options.ts";
import { siteOf } from "../remote/sources/address.ts";
import type { Repository } from "../remote/sources/repository.ts";
import { type StoredIndex, storedIndexes } from "./stored-indexes.ts";
import { placeOf, substitute, type Target } from "./targets.ts";
import { trustRules } from "../remote/trust-rules.ts";

/** One list, as `apt-get indextargets` describes it. */
export interface IndexTarget {
  /** The list on this machine. It is compressed if its name ends that way. */
  readonly file: string;
  /** The kind of list, such as `Packages`, `Sources` or `Translations`. */
  readonly identifier: string;
  /** APT's fields. Those with `URI` in their names hold any credentials that the source has. */
  readonly fields: Stanza;
}

/** Options for {@linkcode indexTargets}. */
export interface IndexTargetsOptions extends AcquireOptions {
  /** Lines such as `Created-By: Packages` that a target must all have, in any letter case. */
  readonly filters?: readonly string[];
  /** With false, every configured target is listed, fetched or not. Default: true. */
  readonly releaseInfo?: boolean;
}

/**
 * Lists the indexes that an update has fetched.
 *
 * @example
 * ```ts
 * import { indexTargets } from "@aptbox/aptbox/acquire";
 *
 * const sources = ["deb [arch=arm64] https://example.org/debian stable main"];
 * const filters = ["Architecture: arm64"];
 * const [target] = await indexTargets({ root: "state", sources, filters, releaseInfo: false });
 * console.log(target.fields.get("MetaKey")); // main/binary-arm64/Packages
 * ```
 */
export async function indexTargets(options: IndexTargetsOptions = {}): Promise<IndexTarget[]> {
  const context = contextOf(options);
  const targets = options.releaseInfo === false
    ? (await readConfigured(context)).flatMap(({ repository, targets }) =>
      targets.map((target) => describe(context, repository, target))
    )
    : (await storedIndexes(context)).map((it) => describe(context, it.repository, it.target, it));
  const filters = options.filters?.map((line) => line.trim().toLowerCase()) ?? [];
  return targets.filter((target) => {
    const lines = linesOf(target).map((line) => line.trim().toLowerCase());
    return filters.every((filter) => lines.includes(filter));
  });
}

/** The fields as APT prints them, with a blank even after the colon of an empty one. */
export function linesOf({ fields }: IndexTarget): string[] {
  return fields.fields().map(({ name, value }) => `${name}: ${value}`);
}

/** Fills in each `$(FIELD)`, named in capitals and with `_` for `-`. APT leaves two of them out. */
export function formatTarget({ fields }: IndexTarget, format: string): string {
  const values = fields.without("Optional", "KeepCompressed").fields()
    .map(({ name, value }) => [name.toUpperCase().replaceAll("-", "_"), value] as const);
  return substitute(format, new Map(values));
}

function describe(
  { config }: Context,
  repository: Repository,
  target: Target,
  stored?: StoredIndex,
): IndexTarget {
  const file = stored?.file.path ?? listsFolder(config) + storedName(repository, target.metaKey);
  const rules = trustRules(repository, config);
  const yesNo = (value: boolean) => value ? "yes" : "no";
  const flag = (value: boolean) => value ? "true" : undefined;
  const signed = (name: string) => stored?.release?.stanza.get(name) || undefined;
  const fields = Stanza.of(Object.entries({
    "MetaKey": target.metaKey,
    "ShortDesc": target.shortDescription,
    "Description": target.description,
    "URI": repository.baseUri + target.metaKey,
    "Filename": file,
    "Optional": yesNo(target.optional),
    "KeepCompressed": yesNo(target.keepCompressed),
    "Codename": signed("Codename"),
    "Label": signed("Label"),
    "Origin": signed("Origin"),
    "Suite": signed("Suite"),
    "Trusted": stored && yesNo(stored.trusted),
    "Version": signed("Version"),
    "Allow-Downgrade-To-Insecure": flag(rules.allowDowngrade),
    "Allow-Insecure": flag(rules.allowInsecure),
    "Allow-Weak": flag(rules.allowWeak),
    "Architecture": target.architecture,
    "Base-URI": repository.baseUri,
    "By-Hash": target.byHash === "force" ? "force" : yesNo(target.byHash),
    "Component": target.component,
    "CompressionTypes": target.compressionTypes.join(" "),
    "Created-By": target.createdBy,
    "DefaultEnabled": yesNo(target.defaultEnabled),
    "Fallback-Of": target.fallbackOf,
    "Identifier": target.identifier,
    "Inrelease-Path": repository.options.get("inrelease-path"),
    "KeepCompressedAs": target.keepCompressedAs.join(" "),
    "Language": target.language,
    "Native-Architecture": target.native,
    "PDiffs": yesNo(target.pdiffs),
    "Release": repository.suite,
    "Repo-URI": repository.uri,
    "Site": siteOf(repository.uri),
    "Sourcesentry": placeOf(target.entry),
    "Target-Of": target.entry.type,
  }));
  return { file, identifier: target.identifier, fields };
}
