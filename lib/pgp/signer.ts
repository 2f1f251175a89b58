import { concatBytes } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { decodeText, encodeText } from "../base/text.ts";
import { trimLineEnd } from "../deb822/clearsigned.ts";
import { futureRejection, keyRejections } from "./apt3-policy.ts";
import { encodeArmor } from "./armor.ts";
import { expiryWarnings, type KeyFacts } from "./key-facts.ts";
import type { KeyStatus } from "./key-status.ts";
import { type Keyring, mergeKeyrings } from "./keyring.ts";
import type { SigningHash } from "./make-signature.ts";

/** Signs with one key, or with several at once. */
export interface Signer {
  /** The public keys, for clients and for checking earlier signatures. */
  readonly keyring: Keyring;
  /** Wraps a text and its signatures, as in InRelease. Blanks at the ends of lines are dropped. */
  clearsign(text: Uint8Array, now: Date): Promise<Uint8Array>;
  /** Armored signatures of the data, as in Release.gpg. */
  signDetached(data: Uint8Array, now: Date): Promise<Uint8Array>;
  /** What the keys' owner should mend. Throws if a key cannot sign at that time. */
  warnings(now: Date): Promise<string[]>;
  /** The keys and subkeys that sign at that time. Without this, any valid ones of `keyring` may. */
  signingKeys?(now: Date): Promise<KeyFacts[]>;
}

type Mode = "binary" | "text";

/** One key with its subkeys, wherever their secrets are. */
export interface SigningKey {
  readonly keyring: Keyring;
  /** The digest of its signatures. */
  hashFor(part: KeyStatus): SigningHash;
  /** Its parts that sign at that time, newest first. Throws if there is none. */
  choose(now: Date): Promise<KeyStatus[]>;
  /** A whole signature packet by one of those. */
  sign(part: KeyStatus, data: Uint8Array, mode: Mode, now: Date): Promise<Uint8Array>;
}

interface Chosen {
  readonly key: SigningKey;
  readonly part: KeyStatus;
}

/** gpgv refuses a clearsigned file with a line of about 20,000 bytes. */
const MAX_LINE = 19_990;

export function signerOf(keys: readonly SigningKey[]): Signer {
  if (keys.length === 0) throw new AptboxError("usage", "signing needs at least one key");

  /** Several files may hold one key, which signs once: as its latest copy has it. */
  async function choose(now: Date): Promise<Chosen[]> {
    const chosen = new Map<string, Chosen>();
    for (const key of keys) {
      for (const part of await key.choose(now)) {
        const rival = chosen.get(part.facts.signingFingerprint)?.part;
        const isLatest = !rival || part.boundSince > rival.boundSince;
        if (isLatest) chosen.set(part.facts.signingFingerprint, { key, part });
      }
    }
    return [...chosen.values()];
  }

  async function sign(data: Uint8Array, mode: Mode, now: Date) {
    const packets: Uint8Array[] = [];
    const hashes = new Set<string>();
    // In turn, because a smartcard or a passphrase prompt serves one request at a time.
    for (const { key, part } of await choose(now)) {
      packets.push(await key.sign(part, data, mode, now));
      hashes.add(key.hashFor(part).toUpperCase());
    }
    return { armor: encodeArmor("SIGNATURE", concatBytes(packets)), hashes: [...hashes] };
  }

  return {
    keyring: mergeKeyrings(keys.map(({ keyring }) => keyring)),
    async clearsign(text, now) {
      const lines = linesToSign(text);
      const { armor, hashes } = await sign(encodeText(lines.join("\r\n")), "text", now);
      const body = lines.map((line) => line.startsWith("-") ? `- ${line}` : line).join("\n");
      const head = `-----BEGIN PGP SIGNED MESSAGE-----\nHash: ${hashes.join(",")}`;
      return encodeText(`${head}\n\n${body}\n${armor}`);
    },
    signDetached: async (data, now) => encodeText((await sign(data, "binary", now)).armor),
    signingKeys: async (now) => (await choose(now)).map(({ part }) => part.facts),
    async warnings(now) {
      const parts = (await choose(now)).map(({ part }) => part);
      const byKey = Map.groupBy(parts, ({ facts }) => facts.fingerprint);
      return [...byKey.values()].flatMap((own) => keyWarnings(own, now));
    },
  };
}

/** No client accepts a signature that is older than its key, and apt 3 none older than its binding. */
export function signatureDate({ boundSince }: KeyStatus, now: Date): Date {
  return now > boundSince ? now : boundSince;
}

/** One sound part is enough for a key: an old subkey that signs beside it is on its way out. */
function keyWarnings(parts: readonly KeyStatus[], now: Date): string[] {
  const warnings = parts.map((part) => {
    const date = signatureDate(part, now);
    const early = date > now ? [futureRejection(part, date)] : [];
    return [...keyRejections(part, now), ...early, ...expiryWarnings(part.facts, now)];
  });
  return warnings.some(({ length }) => length === 0) ? [] : warnings[0];
}

function linesToSign(text: Uint8Array): string[] {
  const lines = decodeText(text).replace(/\n$/, "").split("\n").map(trimLineEnd);
  const long = lines.findIndex((line) =>
    line.length > MAX_LINE / 3 && encodeText(line).length > MAX_LINE
  );
  if (long < 0) return lines;
  throw new AptboxError("limit", `gpgv cannot verify a line of over ${MAX_LINE} bytes`, {
    line: long + 1,
  });
}
