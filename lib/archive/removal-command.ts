import { indexArchitecture, type ListedPackage } from "./listed-package.ts";

/** The shell line, less the signer's flags, that takes exactly this package out of its suite. */
export function removalCommand(repository: string, listed: ListedPackage): string {
  const { component } = listed;
  const filter = [
    ...component ? ["--component", component] : [],
    "--arch",
    indexArchitecture(listed),
  ];
  return [jointRemovalCommand(repository, [listed]), ...filter.map(shellWord)].join(" ");
}

/** Likewise, for packages of one suite that `--arch` cannot single out. */
export function jointRemovalCommand(
  repository: string,
  packages: readonly ListedPackage[],
): string {
  const specs = new Set(packages.map(({ name, version }) => `${name}=${version}`));
  const suite = ["--suite", packages[0].origin.suite];
  return ["aptbox", "remove", asOperand(repository), ...specs, ...suite].map(shellWord).join(" ");
}

export function asOperand(path: string): string {
  return path.startsWith("-") ? `./${path}` : path;
}

export function shellWord(text: string): string {
  return /^[\w./+-][\w./:=+~@-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
