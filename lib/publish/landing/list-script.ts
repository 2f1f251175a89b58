// The script of the package list, as text so that no bundler or runtime changes a byte of it.
// It puts package text into the page only as text nodes.

import { DSC_NAME } from "./catalogue.ts";

/**
 * Defines `versionKey`, whose results order as text the way that `compareVersions` orders versions.
 * In a key, \x01 is a tilde, \x02 ends a run of non-digits, and a number starts with its length.
 */
export const VERSION_KEY_SCRIPT = String.raw`
function versionKey(version) {
  const [, epoch = "", upstream, revision = ""] = /^(?:([^:]*):)?(.*?)(?:-([^-]*))?$/s.exec(version);
  const weight = (c) => c === "~" ? "\x01" : String.fromCharCode(c.charCodeAt(0) + 256);
  const runKey = (_, text, number) =>
    text.replace(/[^A-Za-z]/g, weight) + "\x02" + String.fromCharCode(number.length) + number;
  const partKey = (part) => part.replace(/(^\D*|\D+)0*(\d*)/g, runKey) + "\x02";
  return partKey(epoch) + partKey(upstream) + partKey(revision);
}`;

/** Defines `fetchRows`, which gives for an index the rows that `catalogue` gives for its packages. */
const FETCH_SCRIPT = String.raw`
const latin1 = (text) =>
  text.replace(/[\udc80-\udcff]/gu, (c) => String.fromCharCode(c.charCodeAt(0) - 0xdc00));

// A relative address, or "" for a path that is absolute, is a URL or leaves the repository.
function addressOf(path) {
  const parts = path.split("/").filter((part) => part !== "" && part !== ".");
  const outside = /^(?:[\w+.-]+:)?\/|\\/.test(path) || parts.includes("..");
  if (outside || parts.length === 0) return "";
  return "./" + parts.map((part) => encodeURIComponent(latin1(part))).join("/");
}

function rowOf(stanza, isSource) {
  const fields = new Map();
  for (const [, name, value] of stanza.matchAll(/(?:^|\n)([\w-]+):([^\n]*(?:\n[ \t][^\n]*)*)/g)) {
    fields.set(name.toLowerCase(), value);
  }
  const line = (name) => (fields.get(name) ?? "").split("\n", 1)[0].trim();
  const dsc = /${DSC_NAME.source}/.exec(fields.get("checksums-sha256") ?? fields.get("files") ?? "");
  const dscPath = dsc ? (line("directory") || ".") + "/" + dsc[1] : "";
  const architecture = isSource ? "source" : line("architecture-variant") || line("architecture") || "all";
  const path = isSource ? dscPath : line("filename");
  return [line("package"), line("version"), architecture, path, line("description"), line("homepage")];
}

async function fetchRows(index) {
  if (location.protocol === "file:") throw new Error("this page is not on a web server");
  const response = await fetch(addressOf(index), { cache: "no-cache" });
  if (!response.ok) throw new Error(index + " gave HTTP status " + response.status);
  const text = await response.text();
  const isSource = index.endsWith("Sources");
  const rows = text.split(/\n\r?\n/).map((stanza) => rowOf(stanza, isSource)).filter(([name]) => name);
  // No index named here is empty, but some hosts answer for a missing file with a page.
  if (rows.length === 0) throw new Error(index + " lists no packages");
  return rows;
}`;

/** Searches every loaded package but draws one page of them, which keeps a large repository quick. */
export const LIST_SCRIPT = String.raw`{${VERSION_KEY_SCRIPT}
${FETCH_SCRIPT}

const PAGE = 100;
const VERSIONS = 3;
const SUITE_LABELS = 4;
const [data, search, filter, list, count, include, failure, more] =
  ["data", "search", "filter", "packages", "count", "include", "failure", "more"]
    .map((id) => document.getElementById(id));
const { suites, lists } = JSON.parse(data.textContent);
// A build is one package file with the suites that list it. A group is the builds of one name.
const builds = new Map();
const groups = new Map();
let sortedGroups = [];
let matches = [];

const counted = (number, noun) => number.toLocaleString("en") + " " + noun + (number === 1 ? "" : "s");
const compareText = (a, b) => a < b ? -1 : a > b ? 1 : 0;
const chosenSuite = () => suites[filter.selectedIndex - 1];
const isShown = (build) => !chosenSuite() || build.suites.has(chosenSuite());
const missingSuites = () => suites.filter((suite) => !suite.loaded);

function addRows(rows, listedIn) {
  for (const [name, version, architecture, path, summary, homepage] of rows) {
    const id = [name, version, architecture, path].join("\n");
    if (!builds.has(id)) {
      builds.set(id, { version, architecture, path, summary, homepage, suites: new Set() });
      if (!groups.has(name)) groups.set(name, { name, builds: [] });
      groups.get(name).builds.push(builds.get(id));
    }
    for (const suite of listedIn) builds.get(id).suites.add(suite);
  }
  for (const suite of listedIn) suite.loaded = true;
}

function newestFirst(a, b) {
  a.key ??= versionKey(a.version);
  b.key ??= versionKey(b.version);
  return compareText(b.key, a.key) || compareText(a.architecture, b.architecture);
}

function sortGroups() {
  sortedGroups = [...groups.values()].sort((a, b) => compareText(a.name, b.name));
  for (const group of sortedGroups) {
    group.builds.sort(newestFirst);
    group.summary = latin1(group.builds.find((build) => build.summary)?.summary ?? "");
    group.searchText = undefined;
  }
}

// A suite is added only if all its indexes arrive. One that failed can be asked for again.
async function load(wanted) {
  const pending = wanted.filter((suite) => !suite.loaded && !suite.loading);
  for (const suite of pending) suite.loading = true;
  failure.hidden = true;
  update();
  if (pending.length === 0) return;
  let reason;
  await Promise.all(pending.map(async (suite) => {
    try {
      const indexes = await Promise.all(suite.indexes.map(fetchRows));
      addRows(indexes.flat(), [suite]);
      sortGroups();
    } catch (error) {
      reason ??= error.message;
    }
    suite.loading = false;
    update();
  }));
  const failed = pending.filter((suite) => !suite.loaded).map((suite) => suite.name);
  if (failed.length === 0) return;
  failure.textContent = "Could not load the packages of " + failed.join(", ") + ": " + reason + ".";
  failure.hidden = false;
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

function download({ architecture, path }) {
  const href = addressOf(path);
  return href ? element("a", { href, title: path }, architecture) : element("span", {}, architecture);
}

function suiteLabels(builds) {
  if (suites.length === 1) return [];
  const names = suites.filter((suite) => builds.some((build) => build.suites.has(suite)))
    .map((suite) => suite.name);
  if (names.length <= SUITE_LABELS) return names.map((name) => element("span", { className: "suite" }, name));
  return [element("span", { className: "suite", title: names.join(", ") }, counted(names.length, "suite"))];
}

function versionLine([version, builds]) {
  return element("div", { className: "version" }, element("code", {}, version),
    ...builds.map(download), ...suiteLabels(builds));
}

function item({ name, summary, builds }) {
  const versions = new Map();
  for (const build of builds.filter(isShown)) {
    versions.set(build.version, [...versions.get(build.version) ?? [], build]);
  }
  const lines = [...versions].map(versionLine);
  const older = lines.splice(lines.length > VERSIONS + 1 ? VERSIONS : lines.length);
  const href = builds[0].homepage;
  const isWebAddress = /^https?:\/\/\S+$/i.test(href);
  return element("li", {},
    element("div", {}, element("h3", {}, name),
      isWebAddress && element("a", { className: "faint", href, rel: "nofollow noreferrer" }, "homepage"),
      element("p", { className: "faint" }, summary)),
    element("div", {}, ...lines, older.length &&
      element("details", {}, element("summary", {}, older.length + " older versions"), ...older)));
}

function showMore() {
  const shown = list.children.length;
  list.append(...matches.slice(shown, shown + PAGE).map(item));
  more.hidden = shown + PAGE >= matches.length;
}

// The groups that hold every word, those whose name best fits the first word first.
function searchGroups(candidates, words) {
  const ranks = [[], [], [], []];
  for (const group of candidates) {
    const { name, summary, builds } = group;
    group.searchText ??= [name, summary, ...builds.map((build) => build.version)].join(" ").toLowerCase();
    if (!words.every((word) => group.searchText.includes(word))) continue;
    const at = name.indexOf(words[0]);
    ranks[name === words[0] ? 0 : at === 0 ? 1 : at > 0 ? 2 : 3].push(group);
  }
  return ranks.flat();
}

function countLine(total, searching) {
  const found = (searching ? matches.length.toLocaleString("en") + " of " : "") + counted(total, "package");
  const suite = chosenSuite();
  if (suite?.loaded) return found + " in " + suite.name;
  if (suite) return suite.loading ? "Loading " + suite.name + "…" : suite.name + " is not loaded";
  const loaded = suites.length - missingSuites().length;
  return loaded === suites.length ? found : found + " in " + loaded + " of " + counted(suites.length, "suite");
}

function update() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const candidates = sortedGroups.filter((group) => group.builds.some(isShown));
  matches = words.length > 0 ? searchGroups(candidates, words) : candidates;
  count.textContent = countLine(candidates.length, words.length > 0);
  const missing = missingSuites();
  include.hidden = missing.length === 0 || filter.selectedIndex > 0;
  include.disabled = missing.every((suite) => suite.loading);
  include.textContent = include.disabled ? "Loading…" : "Include " + counted(missing.length, "more suite");
  list.replaceChildren();
  showMore();
}

lists.forEach((rows, number) => addRows(rows, suites.filter((suite) => suite.list === number)));
addRows([], suites.filter((suite) => suite.indexes?.length === 0));
sortGroups();
search.oninput = update;
filter.onchange = () => load(chosenSuite() ? [chosenSuite()] : []);
include.onclick = () => load(suites);
more.onclick = showMore;
update();
// Going back to the page restores the filter after this script has run, with no change event.
addEventListener("pageshow", () => chosenSuite() && filter.onchange());
}`;
