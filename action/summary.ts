// The job summary. It is HTML with no blank line, so that GitHub reads none of it as Markdown.
import { counted } from "../lib/base/text.ts";
import { clientSetup } from "../lib/publish/landing/setup.ts";
import type { PublishedPackage, RepositoryChange, SuiteChange } from "../lib/publish/result.ts";
import { FLAT_SUITE } from "../lib/repository/layout.ts";

const MOST_ROWS = 200;

function element(tag: string, text: string): string {
  return `<${tag}>${text.replace(/[&<>\r\n]/g, (it) => `&#${it.charCodeAt(0)};`)}</${tag}>`;
}

function row(tag: string, cells: readonly string[]): string {
  return `<tr>${cells.map((cell) => element(tag, cell)).join("")}</tr>`;
}

function suiteLines({ suite, added, removed, binaries, sources }: SuiteChange): string[] {
  const rowOf = (change: string) => (entry: PublishedPackage): string =>
    row("td", [
      change,
      entry.name,
      entry.version,
      entry.variant ?? entry.architecture,
      entry.component,
    ]);
  const rows = [...added.map(rowOf("added")), ...removed.map(rowOf("removed"))];
  const total = counted(binaries + sources, "package");
  const head = element(
    "p",
    `${suite}: ${added.length} added, ${removed.length} removed; ${total} in all`,
  );
  if (rows.length === 0) return [head];
  return [
    head,
    "<table>",
    row("th", ["Change", "Package", "Version", "Architecture", "Component"]),
    ...rows.slice(0, MOST_ROWS),
    "</table>",
    ...rows.length > MOST_ROWS ? [element("p", `And ${rows.length - MOST_ROWS} more.`)] : [],
  ];
}

export function changeSummary({ title, url, fingerprints, suites }: RepositoryChange): string {
  const signed = fingerprints.length > 0;
  const lines = [
    element("h3", title),
    ...suites.flatMap(suiteLines),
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
