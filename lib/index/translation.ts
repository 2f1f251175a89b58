import type { ByteSource } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { aptFault } from "../deb/apt-fault.ts";
import { decodeStanza, StanzaSplitter, stanzaViews } from "../deb822/raw-stanzas.ts";

/** APT reads these into its cache with the package lists, and fails on them in the same ways. */
export function isTranslation(path: string): boolean {
  return /(?:^|\/)i18n\/Translation-[^/]+$/.test(path);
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
      const fault = aptFault(decodeStanza(raw).text, "deb");
      if (!fault) continue;
      const reason = `this translation stops apt on every client: ${fault.reason}`;
      throw new AptboxError("syntax", reason, { file, line: raw.line, hint: fault.hint });
    }
  }
  if (!hasBytes || hasStanza) return;
  throw new AptboxError("syntax", "a translation of only blank lines stops apt", { file });
}
