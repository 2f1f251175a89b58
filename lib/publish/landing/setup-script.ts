// The script of the set-up lines, as text so that no bundler or runtime changes a byte of it.

import { UNSAFE_IN_ADDRESS } from "./setup.ts";

/** Stands in the set-up lines until the page knows its own address. */
export const ADDRESS_PLACEHOLDER = "https://address-of-this-page.invalid";

/** Comes before the list's data, so the set-up lines work while a long page is still loading. */
export const SETUP_SCRIPT = String.raw`{
const here = new URL(".", location.href);
const address = (here.protocol + "//" + here.host + here.pathname).replace(/\/+$/, "")
  .replace(/${UNSAFE_IN_ADDRESS.source}/gu, (c) => "%" + c.charCodeAt(0).toString(16).toUpperCase());
const cards = [...document.querySelectorAll(".setup")];
const snapshotCards = [...document.querySelectorAll(".snapshot")];
for (const card of [...cards, ...snapshotCards]) {
  const lines = card.querySelector("pre");
  const button = card.querySelector("button");
  for (const block of card.querySelectorAll("pre")) {
    block.textContent = block.textContent.replaceAll("${ADDRESS_PLACEHOLDER}", () => address);
  }
  button.hidden = false;
  button.onclick = async () => {
    let copied = true;
    try {
      await navigator.clipboard.writeText(lines.textContent);
    } catch {
      // Pages served over plain HTTP have no clipboard object.
      getSelection().selectAllChildren(lines);
      copied = document.execCommand("copy");
    }
    button.textContent = copied ? "Copied" : "Selected";
    setTimeout(() => button.textContent = "Copy", 2000);
  };
}
const choice = document.getElementById("setup-suite");
if (choice) {
  choice.onchange = () => cards.forEach((card, i) => card.hidden = i !== choice.selectedIndex);
  choice.onchange();
  choice.parentNode.hidden = false;
}
// Without this script, a snapshot's link shows its card by making it the :target.
for (const card of snapshotCards) {
  card.classList.remove("snapshot");
  card.hidden = true;
}
for (const link of document.querySelectorAll("#snapshots a")) {
  link.onclick = (event) => {
    event.preventDefault();
    const card = document.querySelector(link.hash);
    const lines = card.querySelector("pre");
    const suite = link.dataset.suite ?? link.textContent;
    lines.textContent = lines.textContent.replace(/^Suites: .*/m, () => "Suites: " + suite);
    card.querySelector("span").textContent = link.textContent;
    for (const other of snapshotCards) other.hidden = other !== card;
    document.querySelector("#snapshots [aria-current]")?.removeAttribute("aria-current");
    link.setAttribute("aria-current", "true");
    card.scrollIntoView({ block: "nearest" });
  };
}
}`;
