import { AptboxError } from "../base/errors.ts";
import type { Certificate, KeyComponent } from "./certificate.ts";
import { keyContext } from "./key-context.ts";
import { renewal } from "./key-facts.ts";
import { type KeyStatus, keyStatus } from "./key-status.ts";
import { objectionToKey } from "./policy.ts";
import type { KeyContext } from "./self-signatures.ts";

const NEW_KEY = "Make a new key with 'aptbox keygen'.";

/**
 * The candidates that may sign now, newest first. gpg would take the first alone, and so shut out
 * every client that got the key before it had that subkey.
 */
export async function chooseSigningKeys(
  certificate: Certificate,
  candidates: readonly KeyComponent[],
  now: Date,
  file?: string,
): Promise<KeyStatus[]> {
  const context = await keyContext([certificate], { now });
  const examined = await Promise.all(candidates.map((key) => keyStatus(context, certificate, key)));
  const ranked = examined.flatMap((status) => status ?? [])
    .reverse()
    .sort((a, b) => b.key.created.getTime() - a.key.created.getTime());
  const valid = ranked.filter((status) => !objectionToKey(status, { now }));
  const chosen = valid.filter((status) => isReadByGnuPg(status, context));
  const refusal = (words: string, hint: string) =>
    new AptboxError("key", `key ${certificate.primary.fingerprint} ${words}`, { file, hint });
  if (chosen.length > 0) return chosen;
  if (valid.length > 0) throw refusal("is of a new kind that APT 2 cannot verify", NEW_KEY);
  const best = ranked.find(({ defect }) => !defect) ?? ranked[0];
  if (!best) throw refusal("is damaged or of an unknown kind", NEW_KEY);
  const [problem, words] = objectionToKey(best, { now })!;
  const remedy = problem === "expired" ? `Extend it with ${renewal(best.facts)}.` : NEW_KEY;
  throw refusal(`cannot sign: it ${words}`, remedy);
}

function isReadByGnuPg({ key }: KeyStatus, { library }: KeyContext): boolean {
  const { ed25519, ed448 } = library.enums.publicKey;
  return key.version === 4 && key.algorithm !== ed25519 && key.algorithm !== ed448;
}
