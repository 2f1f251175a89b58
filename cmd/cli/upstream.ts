import { warn } from "../../lib/base/job.ts";
import { readKeyringFiles } from "../../lib/host/key-files.ts";
import type { UpstreamOptions } from "../../lib/remote/upstream.ts";
import { configurationFrom, SETTINGS_FLAGS } from "./apt-options.ts";
import { usageError } from "./arguments.ts";
import type { Flag, Invocation } from "./command.ts";
import { TRUST_FLAGS } from "./where.ts";

export const SUITES_FLAG: Flag = {
  name: "suite",
  value: "S,S",
  repeatable: true,
  help: "The suites; ./ for a flat repository",
};

/** Which part of a suite is read, and whose signature it needs. */
export const UPSTREAM_FLAGS: readonly Flag[] = [
  { name: "component", value: "C,C", repeatable: true, help: "Only these components" },
  { name: "arch", value: "A,B", repeatable: true, help: 'Only these architectures, or "source"' },
  ...TRUST_FLAGS,
];

export const TRANSFER_FLAGS: readonly Flag[] = [
  { name: "jobs", value: "N", help: "Requests under way at once" },
  { name: "limit-rate", value: "SIZE", help: "Bytes per second for all transfers, such as 10M" },
  ...SETTINGS_FLAGS,
];

export async function upstreamOptions(invocation: Invocation): Promise<UpstreamOptions> {
  const { args, env, job } = invocation;
  if (!["keyring", "trusted", "sources"].some((name) => args.has(name))) {
    throw usageError("--keyring is required", "Give the file with the repository's public key.");
  }
  const config = configurationFrom(invocation);
  if (config.get("APT::Snapshot") && !args.has("sources")) {
    warn(job, "APT::Snapshot holds only for sources files, so the URI is read as it is today");
  }
  return {
    ...job,
    env,
    config,
    components: args.list("component"),
    architectures: args.list("arch"),
    keyring: args.has("keyring") ? await readKeyringFiles(args.all("keyring")) : undefined,
    trusted: args.has("trusted"),
    allowSubset: args.has("allow-subset"),
    jobs: args.count("jobs"),
    bytesPerSecond: args.size("limit-rate"),
  };
}
