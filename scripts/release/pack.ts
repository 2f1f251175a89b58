// Wraps a compiled executable for download: as an archive, and as a Debian package.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { bashCompletions } from "../../cmd/reference/bash.ts";
import { COMMAND_GROUPS } from "../../cmd/registry.ts";
import { loadDefinitions } from "../../cmd/reference/definitions.ts";
import { fishCompletions } from "../../cmd/reference/fish.ts";
import { zshCompletions } from "../../cmd/reference/zsh.ts";
import manifest from "../../package.json" with { type: "json" };
import { ar, type Files, stanza, tarEntry, withFolders } from "../archives.ts";
import { makeManPage } from "../make-reference.ts";
import { thirdPartyNotices } from "./notices.ts";
import { executableName } from "./runtimes.ts";

/** A file's name and bytes. */
export type Asset = [name: string, bytes: Uint8Array];

export interface Build {
  readonly executable: Uint8Array;
  /** The time that every packed file gets. */
  readonly date: Date;
}

const DESCRIPTION = `publish, sign, fetch, mirror and query APT repositories
 One program for the work of apt-ftparchive, reprepro, aptly and debmirror.
 It needs neither APT nor GnuPG, and publishes to a folder or to S3.`;

function tarball(files: Files, { executable, date }: Build): Uint8Array {
  const seconds = Math.floor(date.getTime() / 1000).toString(8).padStart(11, "0");
  const entries = Object.entries(files).map(([path, content]) =>
    tarEntry(path, content, (header) => {
      if (content === executable) header.write("0000755", 100);
      header.write(seconds, 136);
    })
  );
  return gzipSync(Buffer.concat([...entries, Buffer.alloc(1024)]));
}

/** The names carry no version, so that install.sh needs only the release's address. */
export function packArchive(platform: string, build: Build): Asset {
  const files = {
    [executableName("aptbox", platform)]: build.executable,
    "LICENSE": readFileSync("LICENSE"),
    "THIRD-PARTY-NOTICES.txt": Buffer.from(thirdPartyNotices()),
  };
  return platform.startsWith("windows")
    ? [`aptbox-${platform}.zip`, zipSync(files, { mtime: build.date })]
    : [`aptbox-${platform}.tar.gz`, tarball(files, build)];
}

export async function packDeb(architecture: string, build: Build): Promise<Asset> {
  const definitions = await loadDefinitions(COMMAND_GROUPS);
  const files: Files = {
    "usr/bin/aptbox": build.executable,
    "usr/share/bash-completion/completions/aptbox": bashCompletions(definitions),
    "usr/share/doc/aptbox/copyright": `${readFileSync("LICENSE")}\n${thirdPartyNotices()}`,
    "usr/share/fish/vendor_completions.d/aptbox.fish": fishCompletions(definitions),
    "usr/share/man/man1/aptbox.1.gz": gzipSync(await makeManPage(), { level: 9 }),
    "usr/share/zsh/vendor-completions/_aptbox": zshCompletions(definitions),
  };
  const kibibytes = Object.values(files).map((file) => Math.ceil(Buffer.byteLength(file) / 1024));
  const control = stanza({
    "Package": "aptbox",
    // In Debian's order a tilde marks a pre-release.
    "Version": manifest.version.replace("-", "~"),
    "Architecture": architecture,
    "Maintainer": "The aptbox authors",
    "Installed-Size": `${kibibytes.reduce((sum, size) => sum + size)}`,
    "Depends": "libc6 (>= 2.17)",
    "Recommends": "ca-certificates",
    "Section": "admin",
    "Priority": "optional",
    "Description": DESCRIPTION,
  });
  const md5sums = Object.entries(files).map(([path, content]) =>
    `${createHash("md5").update(content).digest("hex")}  ${path}\n`
  ).join("");
  return [
    `aptbox_${manifest.version}_${architecture}.deb`,
    ar({
      "debian-binary": "2.0\n",
      "control.tar.gz": tarball(withFolders({ control, md5sums }), build),
      "data.tar.gz": tarball(withFolders(files), build),
    }),
  ];
}
