// Signatures come from the network, so unlike keys they are read strictly: no byte of the file may
// be anything but armor, and no packet anything but a signature.

import { decodeText } from "../base/text.ts";
import { AptboxError } from "../base/errors.ts";
import { trimLineEnd } from "../deb822/clearsigned.ts";
import { decodeArmorBody } from "./armor.ts";
import { readPackets, TAG, tagOf } from "./packets.ts";
import { SignatureError } from "./signature-error.ts";

const BEGIN = "-----BEGIN PGP SIGNATURE-----";
const END = "-----END PGP SIGNATURE-----";
const HEADER = /^[A-Za-z][\w-]*:(?: |$)/;
/** Each signature costs a pass over the data. Debian's archive uses three. */
const MAX_SIGNATURES = 100;

/** The bodies of the signature packets in each of one or more armored blocks. */
export function readSignatureArmor(bytes: Uint8Array, file?: string): Uint8Array[][] {
  const lines = decodeText(bytes).split("\n").map(trimLineEnd);
  if (lines.at(-1) === "") lines.pop();
  if (!lines.includes(BEGIN)) throw noSignature(bytes, file);
  const blocks: Uint8Array[][] = [];
  for (let at = 0; at < lines.length;) {
    if (lines[at] !== BEGIN) throw malformed("there is text outside the signature's armor", file);
    const end = lines.indexOf(END, at);
    if (end < 0) throw malformed("the signature is cut off", file);
    blocks.push(readBlock(lines.slice(at + 1, end), file));
    at = end + 1;
  }
  const count = blocks.flat().length;
  if (count === 0) throw noSignature(bytes, file);
  if (count <= MAX_SIGNATURES) return blocks;
  throw new AptboxError("limit", `there are over ${MAX_SIGNATURES} signatures`, { file });
}

function readBlock(lines: string[], file?: string): Uint8Array[] {
  const start = lines.findIndex((line) => !HEADER.test(line));
  const bytes = lines[start] === "" && decodeArmorBody(lines.slice(start).join(""));
  const packets = bytes && readPackets(bytes);
  if (!packets) throw malformed("the signature is damaged", file);
  if (packets.some(({ tag }) => tag !== TAG.signature)) {
    throw malformed("the signature's armor holds more than signatures", file);
  }
  return packets.map(({ body }) => body);
}

function malformed(reason: string, file?: string): SignatureError {
  return new SignatureError("malformed", reason, { file });
}

function noSignature(bytes: Uint8Array, file?: string): SignatureError {
  if (tagOf(bytes[0]) !== TAG.signature) {
    return new SignatureError("not-signed", "it holds no signature", { file });
  }
  return new SignatureError("not-signed", "the signature is binary, and APT takes only armor", {
    file,
    hint: "Sign with 'aptbox sign', or give gpg --armor.",
  });
}
