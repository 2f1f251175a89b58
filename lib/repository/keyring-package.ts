// The names that `--keyring-package NAME` stands for.

import { AptboxError } from "../base/errors.ts";

const SUFFIX = "-archive-keyring";
/** Short enough for a plain tar header to hold each of the package's paths. */
const NAME = /^[a-z0-9][a-z0-9+.-]{0,49}$/;
const DISTRIBUTIONS = /^(debian|ubuntu)$/;

export function keyringPackageName(name: string): string {
  return name + SUFFIX;
}

/** Where a package of this name installs the keyring. */
export function keyringPathOf(packageName: string): string {
  return `/usr/share/keyrings/${packageName}.gpg`;
}

export function isKeyringName(name: string): boolean {
  return NAME.test(name);
}

export function checkKeyringName(name: string): void {
  const refusal = (reason: string, hint: string) => new AptboxError("usage", reason, { hint });
  if (!isKeyringName(name)) {
    const hint = "Use up to 50 small letters, digits and + . -, as in a package's name.";
    throw refusal(`${JSON.stringify(name)} cannot name a keyring package`, hint);
  }
  if (name.endsWith(SUFFIX)) {
    const hint = `Give ${name.slice(0, -SUFFIX.length)} alone.`;
    throw refusal(`the package would be called ${keyringPackageName(name)}`, hint);
  }
  if (DISTRIBUTIONS.test(name)) {
    const reason = `${
      keyringPackageName(name)
    } would take the place of the distribution's own keys`;
    throw refusal(reason, "Choose a name of your own.");
  }
}
