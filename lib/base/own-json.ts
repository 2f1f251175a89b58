import { AptboxError } from "./errors.ts";
import { decodeText, encodeText } from "./text.ts";

/** Parses one of our own JSON files. */
export function parseJson(bytes: Uint8Array, file: string, hint?: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(decodeText(bytes)) };
  } catch (cause) {
    throw new AptboxError("syntax", "this is not JSON", { file, cause, hint });
  }
}

export function formatJson(value: object): Uint8Array {
  return encodeText(`${JSON.stringify(value)}\n`);
}

export function unknownFormat(format: unknown, file: string): AptboxError {
  return new AptboxError("unsupported", `format ${format} is unknown to this version`, {
    file,
    hint: "Upgrade aptbox.",
  });
}

/** Any other wrong value is damage, which the caller reports in its own words. */
export function refuseNewerFormat(format: unknown, known: number, file: string): void {
  if (typeof format === "number" && format > known) throw unknownFormat(format, file);
}

export function isStrings(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === "string");
}
