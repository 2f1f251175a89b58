import { compareVersions } from "../deb822/version.ts";
import { foldName, type ListedPackage } from "./listed-package.ts";

/**
 * The packages that are not among the newest `keep` versions of their name for any client. A client
 * sees those of its own architecture and those of `all`, so the two count together.
 */
export function surplusVersions(
  packages: readonly ListedPackage[],
  keep: number,
  architectures: Iterable<string> = [],
): ListedPackage[] {
  const clients = new Set([...architectures, ...packages.map(({ architecture }) => architecture)]);
  const hasNative = [...clients].some((name) => name !== "all" && name !== "source");
  if (hasNative) clients.delete("all");
  const lines = Map.groupBy(
    packages,
    ({ kind, component, name, variant = "" }) =>
      `${kind} ${component} ${foldName(name)} ${variant}`,
  );
  return [...lines.values()].filter((line) => line.length > keep).flatMap((line) => {
    const kept = new Set([...clients].flatMap((client) => newestFor(client, line, keep)));
    return line.filter((listed) => !kept.has(listed));
  });
}

function newestFor(client: string, line: readonly ListedPackage[], keep: number): ListedPackage[] {
  const visible = client === "source" ? [client] : [client, "all"];
  const seen = line.filter(({ architecture }) => visible.includes(architecture));
  const versions = [...new Set(seen.map(({ version }) => version))].sort(compareVersions);
  const newest = new Set(versions.slice(-keep));
  return seen.filter(({ version }) => newest.has(version));
}
