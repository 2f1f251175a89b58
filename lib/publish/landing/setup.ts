import { percentEncode } from "../../base/percent.ts";
import { keyringPathOf } from "../../repository/keyring-package.ts";

export interface ClientSetup {
  /** Where clients find the repository. Credentials in it are left out. */
  readonly url: string;
  /** Any text, such as the title. It becomes the name of the client's two files. */
  readonly name: string;
  readonly suite: string;
  readonly components: readonly string[];
  /** Set if the Release lists others, which are not served. */
  readonly architectures?: readonly string[];
  readonly hasSources: boolean;
  readonly flat: boolean;
  readonly signed: boolean;
  /** The name of the package that keeps the keys up to date. */
  readonly keyringPackage?: string;
  /** False for a Release that will expire and never be renewed, as a snapshot's. Default: true. */
  readonly checkValidUntil?: boolean;
}

/** What must be percent-encoded for an address to be one plain word to the shell, curl and apt. */
export const UNSAFE_IN_ADDRESS = /[^\w.~:/@%+=,[\]-]|%(?![0-9A-Fa-f]{2})/gu;

// White space ends a value, and apt expands $(ARCH).
const UNSAFE_IN_FIELD = /[\s\p{C}$]/gu;

/** The shell lines that add the repository to a client, with a final newline. */
export function clientSetup(setup: ClientSetup): string {
  const address = repositoryAddress(setup.url);
  const name = fileName(setup.name);
  const { keyringPackage } = setup;
  const keyring = keyringPackage ? keyringPathOf(keyringPackage) : `/etc/apt/keyrings/${name}.gpg`;
  const lines = [
    ...setup.signed ? keyLines(`${address}/archive-keyring.gpg`, keyring) : [],
    `sudo tee /etc/apt/sources.list.d/${name}.sources >/dev/null <<'EOF'`,
    ...sourceLines(setup),
    // Apt 3 remarks at every update on a source without Signed-By, even a trusted one.
    ...setup.signed ? [`Signed-By: ${keyring}`] : ["Trusted: yes", "Signed-By: /dev/null"],
    "EOF",
    "sudo apt-get update",
    // dpkg takes over the file that the first lines fetched.
    ...keyringPackage ? [`sudo apt-get install ${keyringPackage}`] : [],
  ];
  return `${lines.join("\n")}\n`;
}

/** The fields of a client's source, but for those that say whom it trusts. */
export function sourceLines(setup: ClientSetup): string[] {
  const { flat, architectures } = setup;
  return [
    `Types: deb${setup.hasSources ? " deb-src" : ""}`,
    `URIs: ${repositoryAddress(setup.url)}`,
    `Suites: ${flat ? "./" : fieldWord(setup.suite)}`,
    ...flat ? [] : [`Components: ${setup.components.map(fieldWord).join(" ")}`],
    ...architectures?.length ? [`Architectures: ${architectures.map(fieldWord).join(" ")}`] : [],
    ...setup.checkValidUntil === false ? ["Check-Valid-Until: no"] : [],
  ];
}

/** A suite or component as a source spells it. */
export function fieldWord(text: string): string {
  return text.replace(UNSAFE_IN_FIELD, escaped);
}

export const MOVE_ADVICE = "A client that has this repository already must change the Signed-By " +
  "of its source. It must not add a second source: with two paths, apt stops updating anything.";

/** The shell lines that point a client's sources for this address at the keyring package. */
export function clientMove(url: string, keyringPackage: string): string {
  const address = repositoryAddress(url);
  const pattern = `${address.replace(/[[\]]/g, "\\$&")}/*`;
  const path = keyringPathOf(keyringPackage);
  const lines = [
    `sudo apt-get update && sudo apt-get install ${keyringPackage} &&`,
    `  grep -lsF '${address}' /etc/apt/sources.list /etc/apt/sources.list.d/* |`,
    "  sudo xargs -r sed -i \\",
    `    -e '\\|^URIs: ${pattern}$|,/^$/s|^Signed-By: /.*|Signed-By: ${path}|' \\`,
    `    -e '\\|^deb.* ${pattern} |s|signed-by=[^] ]*|signed-by=${path}|'`,
  ];
  return `${lines.join("\n")}\n`;
}

function keyLines(source: string, keyring: string): string[] {
  const folder = `sudo install -d -m 755 ${keyring.slice(0, keyring.lastIndexOf("/"))}`;
  // A client on the same machine need not have curl.
  const path = /^file:\/\/(\/[^%]*)$/.exec(source)?.[1];
  if (path) return [folder, `sudo install -m 644 '${path}' ${keyring}`];
  return [folder, `sudo curl -gfsSL -o ${keyring} '${source}'`, `sudo chmod 644 ${keyring}`];
}

/** The address without credentials, query, fragment or final slash. */
export function repositoryAddress(text: string): string {
  const url = URL.parse(text);
  const address = url ? `${url.protocol}//${url.host}${url.pathname}` : text;
  return address.replace(/\/+$/, "").replace(UNSAFE_IN_ADDRESS, escaped).replace(/^-/, "%2D");
}

/** apt ignores files in sources.list.d whose names hold other characters. */
function fileName(text: string): string {
  const parts = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().match(/[a-z0-9]+/g);
  return parts?.join("-").slice(0, 64).replace(/-$/, "") ?? "aptbox";
}

function escaped(text: string): string {
  return percentEncode(text).toUpperCase();
}
