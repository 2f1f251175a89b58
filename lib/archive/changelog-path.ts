import { withoutEpoch } from "../deb822/version.ts";
import { foldName, type ListedPackage } from "./listed-package.ts";
import { sourceFolder, sourceOf } from "./source-of.ts";

/** The Release's Changelogs field for a repository at this address. */
export function changelogsField(url: string): string {
  return `${url.replace(/\/+$/, "")}/changelogs/@CHANGEPATH@_changelog`;
}

/** Where `apt changelog` then asks, from the repository's root. Undefined if that is no safe path. */
export function changelogPath(listed: ListedPackage): string | undefined {
  const source = sourceOf(listed);
  const name = source.name === listed.name ? foldName(listed.name) : source.name;
  const file = `${name}_${withoutEpoch(source.version)}_changelog`;
  const isSafe = listed.kind === "deb" && /^[A-Za-z0-9][\w.+~:-]{0,230}$/.test(file);
  return isSafe ? `changelogs/${sourceFolder(listed.component, name)}${file}` : undefined;
}
