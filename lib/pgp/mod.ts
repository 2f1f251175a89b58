/**
 * OpenPGP keys, signing, and verification by APT's rules. Runs in a browser.
 *
 * @module
 */

export { type GeneratedKey, generateKey, type GenerateKeyOptions } from "./generate-key.ts";
export { type CertifiedKey, certifyKey, type CertifyKeyOptions } from "./certify-key.ts";
export { type RenewedKey, renewKey, type RenewKeyOptions } from "./renew-key.ts";
export type { DigestContext, SignDigest, SigningHash } from "./make-signature.ts";
export { createSigner, type KeySource, type SignerOptions } from "./key-signer.ts";
export type { Signer } from "./signer.ts";
export { type Keyring, mergeKeyrings, readKeyring } from "./keyring.ts";
export { type VerifiedText, verifyClearsigned, verifyDetached } from "./verify.ts";
export type { GoodSignature, Verification } from "./check-signatures.ts";
export type { IgnoredSignature, SignatureProblem, VerifyPolicy } from "./policy.ts";
export type { KeyFacts, KeyWeakness } from "./key-facts.ts";
