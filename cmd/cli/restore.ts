import type { PublishOptions } from "../../lib/publish/publish.ts";
import { configurationFrom, SETTINGS_FLAGS } from "./apt-options.ts";
import type { Flag, Invocation } from "./command.ts";

export const RESTORE_FLAGS: readonly Flag[] = [
  { name: "restore-from", value: "URL", help: "First fetch and verify the live repository at URL" },
  ...SETTINGS_FLAGS,
];

export function restoreOptions(
  invocation: Invocation,
): Pick<PublishOptions, "restoreFrom" | "config"> {
  const restoreFrom = invocation.args.get("restore-from");
  return restoreFrom === undefined ? {} : { restoreFrom, config: configurationFrom(invocation) };
}
