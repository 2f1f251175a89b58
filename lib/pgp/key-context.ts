import type { Certificate } from "./certificate.ts";
import { loadLibrary } from "./library.ts";
import { acceptsSelfSignature, type VerifyPolicy } from "./policy.ts";
import type { KeyContext } from "./self-signatures.ts";

/** Without a policy, every self-signature that verifies counts. */
export async function keyContext(
  certificates: readonly Certificate[],
  policy?: VerifyPolicy,
): Promise<KeyContext> {
  return {
    library: await loadLibrary(),
    certificates,
    accepts: (signature) => !policy || acceptsSelfSignature(signature, policy),
  };
}
