import { AptboxError } from "../base/errors.ts";
import { aptFault } from "../deb/apt-fault.ts";
import { describePackage, type ListedPackage } from "./listed-package.ts";

/** Why a stanza would stop apt on clients. `text` is all of it, where `listed` holds only part. */
export function stanzaFault(listed: ListedPackage, text = listed.text): AptboxError | undefined {
  const fault = aptFault(text, listed.kind);
  if (!fault) return undefined;
  const subject = listed.name ? describePackage(listed) : "a package";
  const place = { file: listed.origin.file, line: listed.line };
  return new AptboxError("syntax", `${subject}: ${fault.reason}`, { ...place, hint: fault.hint });
}

/** An inspector for `readPackages` that notes each such stanza in `faults`. */
export function notingFaults(
  faults: Map<ListedPackage, AptboxError>,
): (listed: ListedPackage, text: string) => void {
  return (listed, text) => {
    const fault = stanzaFault(listed, text);
    if (fault) faults.set(listed, fault);
  };
}
