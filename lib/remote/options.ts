import { AptboxError } from "../base/errors.ts";
import type { JobOptions } from "../base/job.ts";
import type { Configuration, SettingValue } from "../config/configuration.ts";
import { loadConfiguration } from "../host/load-config.ts";

/** What the jobs that work on APT's sources and lists take. With none, they use the host's. */
export interface AcquireOptions extends JobOptions {
  /** A self-contained state (`etc/apt`, `var/lib/apt/lists`). Nothing of the host's is read. */
  readonly root?: string;
  /** One-line entries, read after those of the sources files. */
  readonly sources?: readonly string[];
  /** APT's settings by their full names, applied last. An array replaces a list. */
  readonly settings?: Readonly<Record<string, SettingValue | readonly string[]>>;
  /** Settings that are loaded already, in place of `root` and the files. They are not changed. */
  readonly config?: Configuration;
  /** The environment, for `APT_CONFIG`, proxies, languages and hooks. Default: empty. */
  readonly env?: Readonly<Record<string, string | undefined>>;
}

/** The options once the settings are loaded. */
export interface Context extends JobOptions, Pick<AcquireOptions, "sources" | "env"> {
  readonly config: Configuration;
}

export function contextOf(options: AcquireOptions): Context {
  const { root, settings = {}, sources, env, signal, onEvent, now } = options;
  if (root === "" || (root !== undefined && options.config)) {
    throw new AptboxError("usage", root ? "give root or config, not both" : "root is empty");
  }
  const config = options.config?.clone() ?? loadConfiguration({ root, env, onEvent });
  for (const [name, value] of Object.entries(settings)) {
    if (typeof value !== "object") config.set(name, value);
    else {
      config.clear(name);
      for (const item of value) config.set(`${name}::`, item);
    }
  }
  return { config, sources, env, signal, onEvent, now };
}
