import { AptboxError } from "../base/errors.ts";
import { decodeText } from "../base/text.ts";
import { StanzaParser } from "../deb822/parser.ts";
import type { Stanza } from "../deb822/stanza.ts";
import { aptFault, LONGEST_STANZA, oversizeFault } from "./apt-fault.ts";
import { isLongerThan } from "./apt-relations.ts";
import { tidyControlText } from "./control-text.ts";
import { dpkgEdgeFaults, dpkgFieldFaults } from "./dpkg-faults.ts";
import { checkPackage } from "./identity.ts";

/** A package's control file. */
export interface ControlFile {
  readonly control: Stanza;
  /** From a strict reading: what APT would list but dpkg would not install. */
  readonly warnings: readonly string[];
}

/** Room for what an index adds to a stanza: the file's path, size and digests. */
const INDEX_FIELDS_ROOM = 2048;
const MOST_WARNINGS = 8;

/** Parses a package's control file. Unless strict, it takes the first stanza, however untidy. */
export function parseControl(bytes: Uint8Array, strict: boolean): ControlFile {
  const original = decodeText(bytes);
  if (!strict) return { control: firstStanza(original), warnings: [] };
  const { text, rejections } = tidyControlText(original, "package");
  const control = firstStanza(text);
  checkPackage(control);
  refuseWhatStopsApt(text, "deb");
  const faults = [...dpkgEdgeFaults(original), ...dpkgFieldFaults(control)].concat(rejections);
  const warnings = faults.slice(0, MOST_WARNINGS)
    .map(({ reason, hint }) => `dpkg will not install this package: ${reason}. ${hint}`);
  return { control, warnings };
}

/** Throws if tidy control text, once it is a stanza of an index, would stop APT on every client. */
export function refuseWhatStopsApt(text: string, kind: "deb" | "source"): void {
  const limit = LONGEST_STANZA[kind];
  const isOversize = isLongerThan(limit - INDEX_FIELDS_ROOM, text);
  const fault = isOversize ? oversizeFault(text, limit) : aptFault(text, kind);
  if (!fault) return;
  const reason = `it would stop APT on every client: ${fault.reason}`;
  throw new AptboxError(isOversize ? "limit" : "syntax", reason, { hint: fault.hint });
}

function firstStanza(text: string): Stanza {
  const parser = new StanzaParser({ sloppy: true });
  // Only the first stanza counts, so a file of very many costs nothing.
  const start = Math.max(text.search(/[^\r\n]/), 0);
  const length = text.slice(start).search(/\n\r*\n/);
  const [control] = parser.push(length < 0 ? text : text.slice(0, start + length + 1))
    .concat(parser.finish());
  if (control?.get("Package")) return control;
  throw new AptboxError("syntax", "the control file has no Package field");
}
