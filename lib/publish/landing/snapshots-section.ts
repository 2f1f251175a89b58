import { compareBytewise } from "../../base/text.ts";
import type { LandingSnapshot } from "./history.ts";
import { copyableLines, escape, timeElement, unsignedWarning } from "./html.ts";
import { type ClientSetup, clientSetup, fieldWord } from "./setup.ts";

type Site = Pick<ClientSetup, "url" | "name">;

/**
 * So many of the newest snapshots have lines of their own. Older ones share theirs, at a tenth of
 * the size, and the set-up script puts the name in.
 */
const WRITTEN_OUT = 5;
const NAME_PLACEHOLDER = "NAME-OF-THE-SNAPSHOT";

/** "Snapshots": a list, newest first, in which each name is a link to its set-up lines. */
export function snapshotsSection(snapshots: readonly LandingSnapshot[], site: Site): string {
  if (snapshots.length === 0) return "";
  const ids = new Map<string, string>();
  const rows: string[] = [];
  for (const [place, snapshot] of snapshots.toSorted(newestFirst).entries()) {
    const card = cardOf(snapshot, site, place < WRITTEN_OUT);
    if (!ids.has(card)) ids.set(card, `s${ids.size}`);
    rows.push(row(snapshot, ids.get(card)!));
  }
  const cards = [...ids].map(([card, id]) => `<div class="card snapshot" id="${id}">${card}</div>`);
  return `<h2>Snapshots</h2>
<p class="faint">A snapshot is a suite as it once was, and never changes. Pick one for its set-up
lines, which replace any source that this page gave you before.</p>
<ul id="snapshots" class="card">${rows.join("\n")}</ul>
${cards.join("\n")}`;
}

function newestFirst(a: LandingSnapshot, b: LandingSnapshot): number {
  const time = ({ date }: LandingSnapshot): number => date?.getTime() || 0;
  return time(b) - time(a) || compareBytewise(b.name, a.name);
}

function row({ name, date }: LandingSnapshot, id: string): string {
  const word = fieldWord(name);
  const spelling = word === name ? "" : ` data-suite="${escape(word)}"`;
  return `<li><a href="#${id}"${spelling}>${escape(name)}</a> ${timeElement(date)}`;
}

function cardOf(snapshot: LandingSnapshot, site: Site, isNamed: boolean): string {
  const { components, hasSources, signed, expires } = snapshot;
  const suite = isNamed ? snapshot.name : NAME_PLACEHOLDER;
  const source = { suite, components, hasSources, signed, checkValidUntil: !expires };
  const lines = clientSetup({ ...site, ...source, flat: false });
  const fillIn = `<noscript><p class="warning">Put the name that you picked in place of
<code>${NAME_PLACEHOLDER}</code>.</p></noscript>`;
  return [
    copyableLines(isNamed ? suite : "An earlier snapshot", lines),
    isNamed ? "" : fillIn,
    signed ? "" : unsignedWarning("snapshot"),
  ].join("");
}
