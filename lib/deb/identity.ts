import { AptboxError } from "../base/errors.ts";
import type { Stanza } from "../deb822/stanza.ts";
import { parseVersion } from "../deb822/version.ts";
import { isDebianArchitecture } from "./architectures.ts";
import { quoted } from "./stanza-fault.ts";

/** What names a source package. Each part is valid, and safe as part of a path. */
export interface SourceIdentity {
  /** The package's name. */
  readonly name: string;
  /** Its version, with the epoch. */
  readonly version: string;
}

/** What names a binary package. Each part is safe as part of a path. */
export interface PackageIdentity extends SourceIdentity {
  /** One architecture, or "all". */
  readonly architecture: string;
  /** Such as amd64v3, for a build that only some machines of its architecture can run. */
  readonly variant?: string;
  /** The name of its source package, or its own if the Source field holds no name. */
  readonly source: string;
}

/** dpkg's rule. Debian policy is narrower, but vendors ship capitals and underscores. */
const NAME = /^[A-Za-z0-9][A-Za-z0-9+._-]*$/;
const NAME_HINT = "A name starts with a letter or digit, and has only those and + - . in it.";
const ARCHITECTURE = /^(?!(?:any|source)$)[A-Za-z0-9][\w-]*$/;
/** Wider than dpkg's rule: APT lists a version such as "v1.0", and these are safe in a path. */
const VERSION = /^[\w.+~:-]+$/;
const VARIANT = /^(?!(?:any|source)$)[a-z0-9][a-z0-9-]*$/;
const SOURCE_FIELD = /^([^\s(]+)(?:\s*\(([^()]*)\))?$/;
/** File systems take 255 bytes in a name, and a temporary file needs a few more than its target. */
const LONGEST_FILE_NAME = 230;

/** Reads a binary package's identity, refusing one that cannot name a file in the pool. */
export function checkPackage(control: Stanza, file?: string): PackageIdentity {
  const name = checkedName(required(control, "Package", file), "package", file);
  const version = required(control, "Version", file);
  if (!VERSION.test(version)) checkedVersion(version, file);
  const architecture = required(control, "Architecture", file);
  if (!ARCHITECTURE.test(architecture)) {
    throw new AptboxError("syntax", `${quoted(architecture)} is no architecture of a package`, {
      file,
      hint: "In the Architecture field, use one of Debian's names, such as amd64, arm64 or all.",
    });
  }
  const variant = architecture === "all" ? undefined : checkedVariant(control, file);
  checkLength(`${name}_${version}_${architecture}`, file);
  if (variant) checkLength(`${name}_${version}_${variant}`, file);
  const source = sourceName(control) ?? name;
  return { name, version, architecture, ...variant && { variant }, source };
}

/** A variant names an index of its own, which must not be an architecture's or the sources'. */
export function isVariantName(name: string): boolean {
  return VARIANT.test(name) && !isDebianArchitecture(name);
}

function checkedVariant(control: Stanza, file?: string): string | undefined {
  const variant = control.get("Architecture-Variant");
  if (!variant) return undefined;
  if (isVariantName(variant)) return variant;
  const reason = `the Architecture-Variant field has ${quoted(variant)}, which is no variant`;
  const hint = "Write one name in lower case, such as amd64v3, or remove the field.";
  throw new AptboxError("syntax", reason, { file, hint });
}

/** dpkg and APT take any text for the source, and some vendors put an address there. */
function sourceName(control: Stanza): string | undefined {
  const name = SOURCE_FIELD.exec(control.get("Source") ?? "")?.[1] ?? "";
  return NAME.test(name) && name.length <= LONGEST_FILE_NAME ? name : undefined;
}

/** Reads the identity in a .dsc, refusing an invalid one. */
export function checkSource(control: Stanza, file?: string): SourceIdentity {
  const name = checkedName(required(control, "Source", file), "source package", file);
  const version = checkedVersion(required(control, "Version", file), file);
  checkLength(`${name}_${version}`, file);
  return { name, version };
}

function required(control: Stanza, field: string, file?: string): string {
  const value = control.get(field);
  if (value) return value;
  throw new AptboxError("syntax", `the control file has no ${field} field`, { file });
}

function checkedName(name: string, kind: string, file?: string): string {
  checkLength(name, file);
  if (NAME.test(name)) return name;
  throw new AptboxError("syntax", `${quoted(name)} is no ${kind} name`, { file, hint: NAME_HINT });
}

function checkedVersion(version: string, file?: string): string {
  checkLength(version, file);
  try {
    parseVersion(version);
    return version;
  } catch (error) {
    const hint = 'In the Version field, write a version such as "1.0-1" or "2:1.0~rc1".';
    throw new AptboxError("syntax", (error as AptboxError).reason, { file, hint });
  }
}

function checkLength(name: string, file?: string): void {
  if (name.length <= LONGEST_FILE_NAME) return;
  const reason = `${quoted(name)} is over the limit of ${LONGEST_FILE_NAME} bytes for a file name`;
  throw new AptboxError("limit", reason, { file });
}
