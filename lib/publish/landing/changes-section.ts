import { counted } from "../../base/text.ts";
import type { LandingSuite } from "./catalogue.ts";
import type { LandingBuild, LandingChange } from "./history.ts";
import { escape, timeElement } from "./html.ts";
import { type PackageChange, packageChanges, tally } from "./package-changes.ts";

const MOST_STATES = 20;
/** The others are folded away, to keep the package list near the top. */
const OPEN_STATES = 3;
const LINES_PER_STATE = 5;

/** "Recent changes": the last states of all suites, newest first. */
export function changesSection(suites: readonly LandingSuite[], flat: boolean): string {
  const all = suites.flatMap(({ name, changes = [] }) =>
    changes.map((change) => ({ name, change }))
  );
  if (all.length === 0) return "";
  // The sort is stable, so states of one second stay in their log's order.
  all.sort((a, b) => b.change.date.getTime() - a.change.date.getTime());
  const items = all.slice(0, MOST_STATES).map(({ name, change }) => item(flat ? "" : name, change));
  const earlier = items.slice(OPEN_STATES);
  const folded = `<details><summary>${counted(earlier.length, "earlier change")}</summary>
<ul>${earlier.join("\n")}</ul></details>`;
  return `<h2>Recent changes</h2>
<div id="changes" class="card"><ul>${items.slice(0, OPEN_STATES).join("\n")}</ul>
${earlier.length > 0 ? folded : ""}</div>`;
}

function item(suite: string, change: LandingChange): string {
  const label = [suite, `state ${change.state}`].filter(Boolean).join(" · ");
  return `<li><div><strong>${escape(label)}</strong>${timeElement(change.date)}</div>
<div>${description(change).map((line) => `<p>${line}</p>`).join("\n")}</div>`;
}

function description({ added, removed, isFirst, total, rollbackTo }: LandingChange): string[] {
  if (isFirst) return [`The log begins with ${counted(total, "package")}.`];
  const lines = packageLines(packageChanges(added, removed));
  if (rollbackTo !== undefined) return [`Rolled back to state ${rollbackTo}.`, ...lines];
  return lines.length > 0 ? lines : ["Settings or attachments changed."];
}

/** Architectures that changed alike share a line. */
function packageLines(changes: readonly PackageChange<LandingBuild>[]): string[] {
  const byLine = Map.groupBy(changes, (it) => [it.verb, it.build.name, it.versions].join("\n"));
  const groups = [...byLine.values()];
  const lines = groups.slice(0, LINES_PER_STATE).map(packageLine);
  const rest = groups.slice(LINES_PER_STATE).flat();
  if (rest.length === 0) return lines;
  return [...lines, `<span class="faint">and ${rest.length} more: ${tally(rest)}</span>`];
}

function packageLine(alike: readonly PackageChange<LandingBuild>[]): string {
  const [{ verb, build, versions }] = alike;
  const architectures = new Set(alike.map((change) => change.build.architecture));
  return `<span class="verb">${verb}</span> ${escape(build.name)} <code>${escape(versions)}</code>
<span class="faint">${escape([...architectures].join(", "))}</span>`;
}
