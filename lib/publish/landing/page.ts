import { concatBytes } from "../../base/bytes.ts";
import { hashHex } from "../../base/hash.ts";
import { decodeText } from "../../base/text.ts";
import { catalogue, type LandingSuite } from "./catalogue.ts";
import { changesSection } from "./changes-section.ts";
import type { LandingSnapshot } from "./history.ts";
import { copyableLines, escape, unsignedWarning } from "./html.ts";
import { LIST_SCRIPT } from "./list-script.ts";
import { ADDRESS_PLACEHOLDER, SETUP_SCRIPT } from "./setup-script.ts";
import { clientMove, type ClientSetup, clientSetup, MOVE_ADVICE } from "./setup.ts";
import { snapshotsSection } from "./snapshots-section.ts";
import { STYLE } from "./style.ts";

export interface LandingPage {
  readonly title: string;
  readonly description?: string;
  /** Where clients find the repository. Default: wherever the page is loaded from. */
  readonly url?: string;
  readonly flat: boolean;
  /** The keys of archive-keyring.gpg. Empty if there is none, or the writer has no key at hand. */
  readonly fingerprints: readonly string[];
  readonly suites: readonly LandingSuite[];
  /** Apart from the suites, since a snapshot can outlive its suite. */
  readonly snapshots?: readonly LandingSnapshot[];
}

const GENERATOR = '<meta name="generator" content="aptbox">';

/** Whether an index.html, or its first kilobyte, is ours to replace. */
export function isLandingPage(bytes: Uint8Array): boolean {
  return decodeText(bytes.subarray(0, 1024)).includes(GENERATOR);
}

/** The bytes of index.html. The same input always gives the same ones. */
export function renderLandingPage(page: LandingPage): Uint8Array {
  const start = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
${GENERATOR}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${securityPolicy()}">
<title>${escape(page.title)}</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
<header>
<p class="kind">Packages for apt</p>
<h1>${escape(page.title)}</h1>
${page.description ? `<p>${escape(page.description)}</p>` : ""}
</header>
<main>
${setupSection(page)}
${keySection(page)}
${changesSection(page.suites, page.flat)}
${snapshotsSection(page.snapshots ?? [], siteOf(page))}
${listSection(page.suites)}
</main>
<footer>Published with aptbox.</footer>
<script>${SETUP_SCRIPT}</script>
<script type="application/json" id="data">`;
  const end = `</script>\n<script>${LIST_SCRIPT}</script>\n</html>\n`;
  const encoder = new TextEncoder();
  const data = Array.from(catalogue(page.suites), (piece) => encoder.encode(piece));
  return concatBytes([encoder.encode(start), ...data, encoder.encode(end)]);
}

function siteOf({ url, title }: LandingPage): Pick<ClientSetup, "url" | "name"> {
  return { url: url || ADDRESS_PLACEHOLDER, name: title };
}

function setupSection(page: LandingPage): string {
  const choice = `<p hidden><label class="faint" for="setup-suite">Suite</label>
<select id="setup-suite">${options(page.suites, usualSuite(page.suites))}</select></p>`;
  const fillIn = `<noscript><p class="warning">Put this page's address in place of
<code>${ADDRESS_PLACEHOLDER}</code>.</p></noscript>`;
  const onlySnapshots = page.suites.length === 0 && page.snapshots?.length;
  return `<div class="bar heading"><h2>Add this repository</h2>
${page.suites.length > 1 ? choice : ""}</div>${page.url ? "" : fillIn}
${onlySnapshots ? "<p>It has only snapshots now: pick one below.</p>" : ""}
${page.suites.map((suite) => setupCard(page, suite)).join("\n")}`;
}

function usualSuite(suites: readonly LandingSuite[]): LandingSuite | undefined {
  return suites.find(({ name }) => name === "stable");
}

function setupCard(page: LandingPage, suite: LandingSuite): string {
  const lines = clientSetup({
    ...siteOf(page),
    suite: suite.name,
    components: suite.components,
    hasSources: suite.hasSources,
    flat: page.flat,
    signed: suite.signed,
    keyringPackage: suite.keyringPackage,
  });
  const facts = [page.flat ? "" : suite.name, suite.architectures.join(", ")].filter(Boolean);
  const subject = page.flat ? "repository" : "suite";
  const note = suite.signed ? moveNote(page, suite) : unsignedWarning(subject);
  return `<div class="card setup">${copyableLines(facts.join(" · "), lines)}${note}</div>`;
}

function moveNote({ url }: LandingPage, { keyringPackage }: LandingSuite): string {
  if (!keyringPackage) return "";
  const lines = clientMove(url || ADDRESS_PLACEHOLDER, keyringPackage);
  return `<details><summary>Added this repository earlier?</summary>
<p>${MOVE_ADVICE} These lines change it:</p>
<pre>${escape(lines)}</pre></details>`;
}

function keySection({ fingerprints, suites, snapshots = [] }: LandingPage): string {
  const hasSigned = [...suites, ...snapshots].some(({ signed }) => signed);
  const hasKeyring = fingerprints.length > 0 || hasSigned;
  if (!hasKeyring) return "";
  const lines = fingerprints.map((fingerprint) => {
    const groups = (fingerprint.toUpperCase().match(/\S{1,4}/g) ?? []).join(" ");
    const whole = escape(fingerprint);
    return `<code class="fingerprint" title="${whole}">${escape(groups)}</code>`;
  });
  return `<h2>Signing key${fingerprints.length > 1 ? "s" : ""}</h2>
${lines.join("\n")}
<p class="faint">Download as <a href="archive-keyring.gpg">archive-keyring.gpg</a> or
<a href="archive-keyring.asc">archive-keyring.asc</a>.</p>`;
}

function listSection(suites: readonly LandingSuite[]): string {
  return `<h2>Packages</h2>
<div class="bar" role="search">
<input id="search" type="search" placeholder="Search packages" aria-label="Search packages" autocapitalize="off" spellcheck="false">
<select id="filter" aria-label="Show packages of"${suites.length > 1 ? "" : " hidden"}>
<option>All suites</option>${options(suites)}</select></div>
<div class="bar tally"><p id="count" class="faint" role="status"></p>
<button id="include" type="button" hidden></button></div>
<p id="failure" class="warning" role="alert" hidden></p>
<noscript><p>The list needs JavaScript.</p></noscript>
<ul id="packages" class="card"></ul>
<button id="more" type="button" hidden>Show more</button>`;
}

function options(suites: readonly LandingSuite[], selected?: LandingSuite): string {
  return suites.map((suite) =>
    `<option${suite === selected ? " selected" : ""}>${escape(suite.name)}</option>`
  ).join("");
}

/** Lets the browser run our own scripts and style, and fetch only from the page's own origin. */
function securityPolicy(): string {
  const scripts = `${hashSource(SETUP_SCRIPT)} ${hashSource(LIST_SCRIPT)}`;
  const style = hashSource(STYLE);
  return `default-src 'none'; base-uri 'none'; connect-src 'self'; img-src data:; style-src ${style}; script-src ${scripts}`;
}

function hashSource(text: string): string {
  const hex = hashHex("sha256", new TextEncoder().encode(text));
  return `'sha256-${btoa(hex.replace(/../g, (pair) => String.fromCharCode(parseInt(pair, 16))))}'`;
}
