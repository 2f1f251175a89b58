import { numberBytes } from "./packets.ts";

const LINE_LENGTH = 64;

type ArmorLabel = "PUBLIC KEY BLOCK" | "PRIVATE KEY BLOCK" | "SIGNATURE";

/** Armors bytes with the CRC line, which GnuPG 2.2 needs to find the end of some blocks. */
export function encodeArmor(label: ArmorLabel, bytes: Uint8Array): string {
  const base64 = bytes.toBase64();
  const lines = [`-----BEGIN PGP ${label}-----`, ""];
  for (let at = 0; at < base64.length; at += LINE_LENGTH) {
    lines.push(base64.slice(at, at + LINE_LENGTH));
  }
  lines.push(`=${checksumOf(bytes)}`, `-----END PGP ${label}-----`, "");
  return lines.join("\n");
}

/** Decodes base64 and an optional CRC, without white space. Undefined if either is wrong. */
export function decodeArmorBody(body: string): Uint8Array | undefined {
  const hasChecksum = body.at(-5) === "=";
  const base64 = hasChecksum ? body.slice(0, -5) : body;
  if (/[^A-Za-z0-9+/=]/.test(base64)) return undefined;
  try {
    const bytes = Uint8Array.fromBase64(base64);
    // Spare bits in the last digit would let one changed byte go unnoticed.
    if (!bytes.toBase64().startsWith(base64)) return undefined;
    return !hasChecksum || body.endsWith(checksumOf(bytes)) ? bytes : undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** Decodes base64 as other programs print it: over several lines, or in the alphabet for URLs. */
export function decodeBase64(text: string): Uint8Array | undefined {
  return decodeArmorBody(text.replace(/\s/g, "").replaceAll("-", "+").replaceAll("_", "/"));
}

/** CRC-24, in base64. */
function checksumOf(bytes: Uint8Array): string {
  let crc = 0xb704ce;
  for (let at = 0; at < bytes.length; at++) {
    crc ^= bytes[at] << 16;
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x800000 ? 0x1864cfb : 0);
  }
  return Uint8Array.from(numberBytes(crc, 3)).toBase64();
}
