/** Text that is safe in an element, and in an attribute between double quotes. */
export function escape(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** In UTC, so that the page does not depend on where it was written. Empty for no valid date. */
export function timeElement(date: Date | undefined): string {
  const stamp = date?.toJSON();
  return stamp ? `<time>${stamp.replace(/T(\d\d:\d\d).*/, " $1")} UTC</time>` : "";
}

/** The inside of a `.card` that holds shell lines. The set-up script brings its button to life. */
export function copyableLines(caption: string, lines: string): string {
  return `<div class="bar">
<span class="faint">${escape(caption)}</span>
<button class="copy" type="button" aria-live="polite" hidden>Copy</button></div>
<pre>${escape(lines)}</pre>`;
}

export function unsignedWarning(subject: "repository" | "suite" | "snapshot"): string {
  return `<p class="warning">This ${subject} is not signed, so
apt cannot tell whether its packages were changed on the way.</p>`;
}
