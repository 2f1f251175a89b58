// The package that brings a repository's keys to its clients. Its bytes follow from its name, its
// version and the keyring alone.

import { gzipSync } from "fflate/browser";
import { encodeText } from "../../base/text.ts";
import { installedSize, writeDeb } from "../../deb/write-deb.ts";
import type { Keyring } from "../../pgp/keyring.ts";
import { lastChangeOf, userIdsOf } from "../../pgp/keyring-summary.ts";
import { keyringPathOf } from "../../repository/keyring-package.ts";

/** A name, perhaps a comment, and an address, as plain as dpkg and lintian want a Maintainer. */
const CONTACT =
  /^([\p{L}\p{N}][\p{L}\p{N} '-]*?) (?:\([^()]*\) )?<(\w[\w+-]*(?:\.[\w+-]+)*@(?:[a-z0-9]+(?:-+[a-z0-9]+)*\.)+[a-z]{2,})>$/iu;

export async function keyringDeb(
  name: string,
  version: string,
  keyring: Keyring,
): Promise<Uint8Array> {
  const date = await lastChangeOf(keyring);
  const maintainer = maintainerOf(name, keyring);
  const path = keyringPathOf(name);
  const changelog = `${name} (${version}) unstable; urgency=medium

  * The repository's keys are now:
${keyring.fingerprints.map((fingerprint) => `    - ${fingerprint}`).join("\n")}

 -- ${maintainer}  ${date.toUTCString().replace("GMT", "+0000")}
`;
  const copyright = `This package holds the public keys of an APT repository.

Copyright ${date.getUTCFullYear()} ${maintainer}

Anyone may use, copy and pass on these keys.
`;
  const readme = `This package keeps ${path} up to date.

For that to take effect, the repository's source in /etc/apt/sources.list.d
has to name this path in its Signed-By (or signed-by=). If it names another,
change it there. Do not add a second source: with two paths for one source,
apt stops updating anything.
`;
  const files = new Map([
    [`usr/share/doc/${name}/README`, encodeText(readme)],
    [`usr/share/doc/${name}/changelog.gz`, gzipSync(encodeText(changelog), { level: 9, mtime: 0 })],
    [`usr/share/doc/${name}/copyright`, encodeText(copyright)],
    [path.slice(1), keyring.toBytes()],
  ]);
  const control = `Package: ${name}
Version: ${version}
Architecture: all
Maintainer: ${maintainer}
Installed-Size: ${installedSize(files)}
Section: misc
Priority: optional
Multi-Arch: foreign
Description: keys that sign this package's repository
 With this package installed, renewed and new keys arrive as an upgrade.
 The repository's source has to name the keyring in Signed-By:
 ${path}
`;
  return await writeDeb(control, files, date);
}

/** The first of the keys' owners that has an address. The default key has none. */
function maintainerOf(name: string, keyring: Keyring): string {
  const contacts = userIdsOf(keyring).flatMap((userId) => {
    const [, person, address] = CONTACT.exec(userId) ?? [];
    const isFit = person && person !== "root" && !address.startsWith("root@");
    return isFit ? `${person} <${address}>` : [];
  });
  return contacts[0] ?? `Archive keys <${name.replaceAll(".", "-")}@repository.invalid>`;
}
