import { AptboxError } from "../base/errors.ts";
import { type JobOptions, warn } from "../base/job.ts";
import type { Configuration } from "../config/configuration.ts";
import { readKeyringFiles } from "../host/key-files.ts";
import { listParts } from "../host/parts.ts";
import { isFile } from "../fs/paths.ts";
import { type Keyring, mergeKeyrings, readKeyring } from "../pgp/keyring.ts";
import type { VerifyPolicy } from "../pgp/policy.ts";
import { gpgvOptions, type SignaturePolicy, signaturePolicy } from "./signature-policy.ts";
import type { Repository } from "./sources/repository.ts";

/** The keys that may sign one repository, and what else its signatures must meet. */
export interface Keys extends SignaturePolicy, Pick<VerifyPolicy, "signedBy"> {
  readonly keyring: Keyring;
  /** Fingerprints that only the deprecated trusted.gpg holds. */
  readonly legacy?: readonly string[];
}

/** Reads keyrings when they are first needed, and each only once. */
export class KeyStore {
  readonly #config: Configuration;
  readonly #job: JobOptions;
  readonly #named = new Map<string, Promise<Keyring>>();
  #global: Promise<Keys> | undefined;
  #policy: SignaturePolicy | undefined;

  constructor(config: Configuration, job: JobOptions) {
    this.#config = config;
    this.#job = job;
  }

  /** What the settings ask of every signature. */
  get policy(): SignaturePolicy {
    return this.#policy ??= signaturePolicy(this.#config, this.#job);
  }

  /** The keys of Signed-By, and no others; without it, the global ones. */
  async keysFor({ signedBy, entries }: Repository): Promise<Keys> {
    const { policy } = this;
    const { embedded, files, fingerprints } = signedBy;
    let keys: Keys;
    if (embedded !== undefined) keys = { keyring: await readKeyring(embedded, entries[0]?.file) };
    else if (files.length > 0) keys = { keyring: await this.#readNamed(files) };
    else {
      this.#global ??= this.#readGlobal();
      keys = await this.#global;
    }
    return { ...keys, ...policy, signedBy: fingerprints };
  }

  #readNamed(files: readonly string[]): Promise<Keyring> {
    const name = files.join("\0");
    if (!this.#named.has(name)) this.#named.set(name, readKeyringFiles(files));
    return this.#named.get(name)!;
  }

  async #readGlobal(): Promise<Keys> {
    const config = this.#config;
    const folder = config.directory("Dir::Etc::trustedparts");
    const parts = await this.#readEach([
      ...listParts(config, folder, ["gpg", "asc"], this.#job),
      ...gpgvOptions(config).keyrings,
    ]);
    const main = await this.#readEach([config.file("Dir::Etc::trusted")].filter(isFile));
    return {
      keyring: mergeKeyrings([parts, main]),
      legacy: main.fingerprints.filter((fingerprint) => !parts.fingerprints.includes(fingerprint)),
    };
  }

  /** One unreadable file must not take every repository down with it. */
  async #readEach(files: readonly string[]): Promise<Keyring> {
    const keyrings: Keyring[] = [];
    for (const file of files) {
      try {
        keyrings.push(await readKeyringFiles([file]));
      } catch (error) {
        if (!(error instanceof AptboxError)) throw error;
        warn(this.#job, `A keyring is ignored: ${error.message}. ${error.hint ?? ""}`.trim());
      }
    }
    return mergeKeyrings(keyrings);
  }
}
