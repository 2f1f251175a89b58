import type { ListedPackage } from "./listed-package.ts";

/** The name and version of the source package that built a package, or that it is. */
export function sourceOf(listed: ListedPackage): Pick<ListedPackage, "name" | "version"> {
  const field = listed.kind === "source" ? "" : listed.stanza.get("Source") ?? "";
  const [, name = listed.name, version = listed.version] =
    /^([^\s(]+)\s*(?:\(\s*([^\s)]+)\s*\))?/.exec(field) ?? [];
  return { name, version };
}

/** The folder of a source package's files below `pool/` and `changelogs/`, as Debian names it. */
export function sourceFolder(component: string, source: string): string {
  const prefix = source.slice(0, source.startsWith("lib") ? 4 : 1);
  return `${component && `${component}/`}${prefix}/${source}/`;
}
