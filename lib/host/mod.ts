/**
 * What this machine holds: APT's settings, keyring files, and the user's gpg or sign command.
 *
 * @module
 */

export {
  type ConfigEdit,
  loadConfiguration,
  type LoadConfigurationOptions,
} from "./load-config.ts";
export { readKeyringFiles } from "./key-files.ts";
export { createGpgSigner, type GpgSignerOptions } from "./gpg-signer.ts";
export { signCommand, type SignCommandOptions } from "./sign-command.ts";
