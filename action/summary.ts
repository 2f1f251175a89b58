// The job summary. It is HTML with no blank line, so that GitHub reads none of it as Markdown.
import { asOperand, shellWord } from "../lib/archive/removal-command.ts";
import { counted, encodeText } from "../lib/base/text.ts";
import {
  type PackageChange,
  packageChanges,
  tally,
} from "../lib/publish/landing/package-changes.ts";
import { clientSetup, repositoryAddress } from "../lib/publish/landing/setup.ts";
import type { PublishedPackage } from "../lib/archive/published-package.ts";
import type { RepositoryChange, SuiteChange } from "../lib/publish/result.ts";
import { FLAT_SUITE } from "../lib/repository/layout.ts";

const MOST_SUITES = 200;
const MOST_ROWS = 200;
/** For the rows of all suites. GitHub drops a step's whole summary if it is over 1 MiB. */
const MOST_ROW_BYTES = 600_000;

function element(tag: string, text: string): string {
  return `<${tag}>${text.replace(/[&<>\r\n]/g, (it) => `&#${it.charCodeAt(0)};`)}</${tag}>`;
}

function row(tag: string, cells: readonly string[]): string {
  return `<tr>${cells.map((cell) => element(tag, cell)).join("")}</tr>`;
}

function headline(change: SuiteChange, packages: readonly PackageChange<unknown>[]): string {
  const { suite, state, created, reconfigured, written, binaries, sources } = change;
  const name = state === undefined ? suite : `${suite}, state ${state}`;
  const events = [
    created && "created",
    tally(packages),
    reconfigured && "settings, attachments or aliases changed",
  ].filter(Boolean);
  const nothing = written ? "nothing changed, but a new Release was written" : "nothing changed";
  return `${name}: ${events.join(", ") || nothing}; ${
    counted(binaries + sources, "package")
  } in all`;
}

function table(packages: readonly PackageChange<PublishedPackage>[], mostBytes: number): string[] {
  if (packages.length === 0) return [];
  const rows: string[] = [];
  let bytes = 0;
  for (const { verb, build, versions } of packages.slice(0, MOST_ROWS)) {
    const { name, variant, architecture, component } = build;
    const line = row("td", [verb, name, versions, variant ?? architecture, component]);
    bytes += encodeText(line).length;
    if (bytes > mostBytes) break;
    rows.push(line);
  }
  const rest = packages.length - rows.length;
  return [
    "<table>",
    row("th", ["Change", "Package", "Version", "Architecture", "Component"]),
    ...rows,
    "</table>",
    ...rest > 0 ? [element("p", `And ${rest} more.`)] : [],
  ];
}

function undoLines(change: SuiteChange, repository: string, restoreFrom?: string): string[] {
  const { suite, previousState } = change;
  if (!previousState) return [];
  const command = [
    ...["aptbox", "rollback", asOperand(repository), "--suite", suite, "--to", `${previousState}`],
    ...restoreFrom ? ["--restore-from", repositoryAddress(restoreFrom)] : [],
  ];
  const advice = `To undo it, run this with the signing key${restoreFrom ? ", and deploy" : ""}:`;
  return [element("p", advice), element("pre", command.map(shellWord).join(" "))];
}

function suiteLines({ repository, suites }: RepositoryChange, restoreFrom?: string): string[] {
  const shown = suites.slice(0, MOST_SUITES);
  const lines = shown.flatMap((suite) => {
    const packages = packageChanges(suite.added, suite.removed);
    return [
      element("p", headline(suite, packages)),
      ...table(packages, MOST_ROW_BYTES / shown.length),
      ...undoLines(suite, repository, restoreFrom),
    ];
  });
  const rest = suites.length - shown.length;
  return rest > 0 ? [...lines, element("p", `And ${counted(rest, "more suite")}.`)] : lines;
}

/** `restoreFrom` is where the run fetched the live repository, as a rollback must too. */
export function changeSummary(change: RepositoryChange, restoreFrom?: string): string {
  const { title, url, fingerprints, suites } = change;
  const signed = fingerprints.length > 0;
  const lines = [
    element("h3", title),
    ...suiteLines(change, restoreFrom),
    element("p", signed ? `Signed by ${fingerprints.join(", ")}.` : "Not signed."),
  ];
  if (url && suites.length > 0) {
    const [{ suite, clientName = suite, components, sources, keyringPackage }] = suites;
    const layout = { suite: clientName, components, flat: suite === FLAT_SUITE };
    const setup = { url, name: title, ...layout, hasSources: sources > 0, signed, keyringPackage };
    lines.push(element("p", "On a client, run:"), element("pre", clientSetup(setup)));
  }
  return lines.join("\n");
}

export function outputSummary(output: string): string {
  return `${element("h3", "aptbox")}\n${element("pre", output)}`;
}
