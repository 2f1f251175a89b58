import { existsSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { concatBytes } from "../base/bytes.ts";
import { AptboxError } from "../base/errors.ts";
import { type JobOptions, warn } from "../base/job.ts";
import { LIMITS, overLimit } from "../base/limits.ts";
import { words } from "../base/text.ts";
import { decodeUserText } from "../base/user-text.ts";
import type { Configuration } from "../config/configuration.ts";
import { addLateDefaults, defaultConfiguration } from "../config/defaults.ts";
import { parseConfiguration } from "../config/parse.ts";
import { hostArchitecture } from "./architecture.ts";
import { listParts } from "./parts.ts";
import { isFile } from "../fs/paths.ts";
import { streamLocalFile } from "../fs/read-file.ts";

/** A `file` to read (`-c`), a `name` to give a `value` (`-o`), or a number to `raise` by one (`-q`). */
export type ConfigEdit =
  | { readonly file: string }
  | { readonly name: string; readonly value: string }
  | { readonly raise: string };

/** Where {@linkcode loadConfiguration} looks. */
export interface LoadConfigurationOptions extends JobOptions {
  /** The environment, for `APT_CONFIG`. Default: an empty one. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** The tool whose `Binary::` scope applies. Default: `apt-get`. */
  readonly program?: string;
  /** A self-contained state folder. Nothing of the host's is read, not even `APT_CONFIG`. */
  readonly root?: string;
  /** Applied last, in order. */
  readonly edits?: readonly ConfigEdit[];
}

/**
 * Loads settings in APT's order: defaults, `APT_CONFIG`, the parts folder, the main file, the
 * program's `Binary::` scope, then the edits.
 *
 * @example
 * ```ts
 * import { loadConfiguration } from "@aptbox/aptbox/host";
 *
 * const config = loadConfiguration({ root: "state", edits: [{ name: "quiet", value: "1" }] });
 * console.log(config.directory("Dir::State::lists"));
 * ```
 */
export function loadConfiguration(options: LoadConfigurationOptions = {}): Configuration {
  const { env = {}, program = "apt-get", root, edits = [] } = options;
  const config = defaultConfiguration(hostArchitecture());
  const reader = new ConfigurationReader(config, options);
  if (root !== undefined) config.set("Dir", `${resolve(root).replaceAll(sep, "/")}/`);
  else if (env.APT_CONFIG && isFile(env.APT_CONFIG)) reader.readFile(env.APT_CONFIG);
  else if (env.APT_CONFIG) warn(options, `APT_CONFIG names ${env.APT_CONFIG}, which is not a file`);
  reader.readParts(config.directory(config.get("Dir::Parts") ? "Dir::Parts" : "Dir::Etc::parts"));
  const main = config.file("Dir::Etc::main");
  if (isFile(main)) reader.readFile(main);
  config.set("Binary", program);
  const own = config.at(`Binary::${program}`)?.clone();
  config.clear(`Binary::${program}`);
  if (own) config.merge(own);
  for (const edit of edits) {
    if ("file" in edit) reader.readFile(edit.file);
    else if ("raise" in edit) config.set(edit.raise, config.integer(edit.raise, 0) + 1);
    else config.set(edit.name, edit.value);
  }
  addLateDefaults(config);
  addDpkgArchitectures(config);
  return config;
}

/** APT asks dpkg for the architectures. dpkg keeps them in a file beside its status file. */
function addDpkgArchitectures(config: Configuration): void {
  const file = join(dirname(config.file("Dir::State::status")), "arch");
  if (config.list("APT::Architectures").length > 0 || !isFile(file)) return;
  const listed = words(decodeUserText(concatBytes([...streamLocalFile(file)]), file));
  for (const architecture of listed) config.set("APT::Architectures::", architecture);
}

/** Reads files of settings into one tree, following `#include`. */
export class ConfigurationReader {
  readonly #config: Configuration;
  readonly #options: JobOptions & { readonly sectional?: boolean };
  #depth = 0;
  /** Counts every file, so that includes which fan out cannot run for ever. */
  #bytes = 0;

  constructor(config: Configuration, options: JobOptions & { readonly sectional?: boolean }) {
    this.#config = config;
    this.#options = options;
  }

  readFile(file: string): void {
    const chunks = [];
    this.#spend(COST_OF_A_FILE, file);
    for (const chunk of streamLocalFile(file)) {
      this.#spend(chunk.length, file);
      chunks.push(chunk);
    }
    parseConfiguration(decodeUserText(concatBytes(chunks), file), {
      file,
      into: this.#config,
      sectional: this.#options.sectional,
      include: (path, line) => this.#include(path, { file, line }),
    });
  }

  readParts(directory: string): void {
    const files = listParts(this.#config, directory, ["conf", ""], this.#options);
    for (const file of files) this.readFile(file);
  }

  #spend(bytes: number, file: string): void {
    this.#bytes += bytes;
    if (this.#bytes > LIMITS.userFile) {
      throw overLimit("the configuration", LIMITS.userFile, { file });
    }
  }

  #include(path: string, place: { file: string; line: number }): void {
    if (this.#depth++ >= LIMITS.includeDepth) {
      const reason = `#include is nested more than ${LIMITS.includeDepth} deep`;
      throw new AptboxError("limit", reason, { ...place, hint: "Does a file include itself?" });
    }
    if (!existsSync(path)) {
      const hint = "A relative path starts from the current folder, not from this file.";
      throw new AptboxError("not-found", `there is no ${path} to include`, { ...place, hint });
    }
    if (path.endsWith("/")) this.readParts(path);
    else this.readFile(path);
    this.#depth--;
  }
}

const COST_OF_A_FILE = 4096;
