import { type JobOptions, notice } from "../base/job.ts";
import { compareBytewise } from "../base/text.ts";
import type { Configuration } from "../config/configuration.ts";
import { isFile, namesIn } from "../fs/paths.ts";

/**
 * The files that APT reads from a `*.d` folder, in byte order. An empty string among `extensions`
 * admits names without one. A missing folder has no files.
 */
export function listParts(
  config: Configuration,
  directory: string,
  extensions: readonly string[],
  job: JobOptions = {},
): string[] {
  const folder = directory.endsWith("/") ? directory : `${directory}/`;
  const endings = extensions.map((extension) => extension.replace(/^\./, ""));
  return namesIn(directory).sort(compareBytewise).filter((name) => {
    if (name.startsWith(".") || !isFile(folder + name)) return false;
    const extension = /\.([^.]*)$/.exec(name)?.[1];
    if (extension !== "" && endings.includes(extension ?? "")) return /^[\w:.-]+$/.test(name);
    if (!isIgnoredSilently(config, name)) {
      const fault = extension === undefined ? "no" : "an invalid";
      notice(
        job,
        `Ignoring file '${name}' in directory '${folder}' as it has ${fault} filename extension`,
      );
    }
    return false;
  }).map((name) => folder + name);
}

/** The languages whose Translation files are in the lists folder. */
export function storedLanguages(config: Configuration): string[] {
  return namesIn(config.directory("Dir::State::lists")).sort().flatMap((name) => {
    const code = /_Translation-([a-zA-Z]+(?:%5f[a-zA-Z]+)?)(?:\.\w+)?$/.exec(name)?.[1];
    return code?.replace("%5f", "_") ?? [];
  });
}

function isIgnoredSilently(config: Configuration, name: string): boolean {
  return config.list("Dir::Ignore-Files-Silently").some((pattern) => {
    try {
      return new RegExp(pattern, "i").test(name);
    } catch {
      return false;
    }
  });
}
