// Writes docs/commands.md. With --man it prints the man page instead.
import { writeFileSync } from "node:fs";
import process from "node:process";
import { COMMAND_GROUPS } from "../cmd/registry.ts";
import { loadDefinitions } from "../cmd/reference/definitions.ts";
import { manPage } from "../cmd/reference/man-page.ts";
import { commandReference } from "../cmd/reference/markdown.ts";
import manifest from "../package.json" with { type: "json" };

/** aptbox(1), in roff. */
export async function makeManPage(): Promise<string> {
  return manPage(await loadDefinitions(COMMAND_GROUPS), manifest.version);
}

if (import.meta.main) {
  if (process.argv.includes("--man")) process.stdout.write(await makeManPage());
  else {
    const page = commandReference(await loadDefinitions(COMMAND_GROUPS));
    writeFileSync(new URL("../docs/commands.md", import.meta.url), page);
  }
}
