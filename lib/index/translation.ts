import type { ByteSource } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { aptFault } from "../deb/apt-fault.ts";
import { decodeStanza, StanzaSplitter, stanzaViews } from "../deb822/raw-stanzas.ts";

/** A flat suite's is named by its language alone, such as `en` or `pt_BR`. */
const TRANSLATION = /(?:^|\/)i18n\/Translation-[^/]+$|^[a-z]{2}(?:_[A-Z]{2})?$/;

/** By its uncompressed name. APT reads it into its cache with the package lists, or fails. */
export function isTranslation(path: string): boolean {
  return TRANSLATION.test(path);
}

/** Throws if an uncompressed Translation index would stop APT. */
export async function checkTranslation(index: ByteSource, file: string): Promise<void> {
  const splitter = new StanzaSplitter();
  let hasBytes = false;
  let hasStanza = false;
  for await (const block of stanzaViews(index, file)) {
    hasBytes ||= block.length > 0;
    for (const raw of splitter.split(block)) {
      hasStanza = true;
      const fault = aptFault(decodeStanza(raw).text, "translation");
      if (!fault) continue;
      const reason = `this translation stops apt on every client: ${fault.reason}`;
      throw new AptboxError("syntax", reason, { file, line: raw.line, hint: fault.hint });
    }
  }
  if (!hasBytes || hasStanza) return;
  throw new AptboxError("syntax", "a translation of only blank lines stops apt", { file });
}
