import { AptboxError } from "../base/errors.ts";
import { LIMITS, overLimit } from "../base/limits.ts";
import { decodeText, encodeText } from "../base/text.ts";
import { type Clearsigned, splitClearsigned } from "../deb822/clearsigned.ts";
import { checkSignatures, type Verification } from "./check-signatures.ts";
import type { Keyring } from "./keyring.ts";
import type { VerifyPolicy } from "./policy.ts";
import { readSignatureArmor } from "./signature-armor.ts";
import { SignatureError } from "./signature-error.ts";

export type { GoodSignature, Verification } from "./check-signatures.ts";

/** A verified clearsigned message. */
export interface VerifiedText extends Verification {
  /** The signed lines, each ending in LF, and nothing that the signatures do not cover. */
  readonly text: Uint8Array;
}

/**
 * Verifies a clearsigned file, such as InRelease, by APT's rules: nothing outside the armor, one
 * good signature by a key that is valid now, and no bad one. Throws a `signature` error otherwise.
 *
 * @example
 * ```ts
 * import { createSigner, generateKey, verifyClearsigned } from "@aptbox/aptbox/pgp";
 *
 * const now = new Date();
 * const key = await generateKey({ user: "Example <packages@example.org>", now });
 * const signer = await createSigner([{ data: key.secretKey }]);
 * const signed = await signer.clearsign(new TextEncoder().encode("Suite: stable\n"), now);
 * const { text } = await verifyClearsigned(signed, signer.keyring, { now });
 * ```
 */
export async function verifyClearsigned(
  bytes: Uint8Array,
  keyring: Keyring,
  policy: VerifyPolicy,
): Promise<VerifiedText> {
  const { file } = policy;
  checkSize(bytes, file);
  const { headers, lines, signature } = split(decodeText(bytes), file);
  const signed = {
    data: encodeText(lines.join("\r\n")),
    blocks: readSignatureArmor(encodeText(signature), file),
    digests: announcedDigests(headers, file),
  };
  const verification = await checkSignatures(signed, keyring, policy);
  return { ...verification, text: encodeText(lines.join("\n") + "\n") };
}

/**
 * Verifies data against a file of armored signatures, such as Release.gpg, by the rules of
 * {@linkcode verifyClearsigned}.
 *
 * @example
 * ```ts
 * import { createSigner, generateKey, verifyDetached } from "@aptbox/aptbox/pgp";
 *
 * const now = new Date();
 * const key = await generateKey({ user: "Example <packages@example.org>", now });
 * const signer = await createSigner([{ data: key.secretKey }]);
 * const data = new TextEncoder().encode("Suite: stable\n");
 * await verifyDetached(data, await signer.signDetached(data, now), signer.keyring, { now });
 * ```
 */
export async function verifyDetached(
  data: Uint8Array,
  signature: Uint8Array,
  keyring: Keyring,
  policy: VerifyPolicy,
): Promise<Verification> {
  checkSize(signature, policy.file);
  const blocks = readSignatureArmor(signature, policy.file);
  return await checkSignatures({ data, blocks }, keyring, policy);
}

function checkSize(bytes: Uint8Array, file?: string): void {
  if (bytes.length > LIMITS.releaseFile) throw overLimit("the file", LIMITS.releaseFile, { file });
}

function split(text: string, file?: string): Clearsigned {
  if (!text.includes("-----BEGIN PGP SIGNED MESSAGE-----")) {
    const isPage = /^\s*<(!doctype|html|head|\?xml)/i.test(text);
    throw new SignatureError("not-signed", `it is ${isPage ? "a web page, " : ""}not clearsigned`, {
      file,
      hint: isPage ? "The network may want a login, or the address may be wrong." : undefined,
    });
  }
  try {
    return splitClearsigned(text, file);
  } catch (error) {
    if (!(error instanceof AptboxError)) throw error;
    throw new SignatureError("malformed", error.reason, { file, line: error.line });
  }
}

/** No signature covers the headers, so any but Hash would be unsigned text that looks signed. */
function announcedDigests(headers: readonly string[], file?: string): string[] | undefined {
  const stray = headers.findIndex((header) => !/^Hash: [A-Z0-9, -]+$/.test(header));
  if (stray >= 0) {
    const reason = "only Hash headers may come before the signed text";
    throw new SignatureError("malformed", reason, { file, line: stray + 2 });
  }
  if (headers.length === 0) return undefined;
  return headers.flatMap((header) => header.slice("Hash: ".length).split(/[, ]+/));
}
