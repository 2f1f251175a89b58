import { dirname } from "node:path";
import { AptboxError } from "../../base/errors.ts";
import { compareBytewise, words } from "../../base/text.ts";
import { Configuration } from "../../config/configuration.ts";
import type { OverrideFiles } from "../override-files.ts";
import { below, type NameFilter, type PathMapping } from "../paths.ts";
import { type ArchiveOptions, settingsOf } from "../settings.ts";
import { Block, Blocks, type Output } from "./block.ts";

/** One Packages or Sources index. Every path is ready to be opened. */
export interface IndexPlan extends PathMapping, NameFilter {
  readonly kind: "Packages" | "Sources";
  /** What selectors are matched against; the first is the folder as configured. */
  readonly names: readonly string[];
  readonly folder: string;
  readonly fileList: string | undefined;
  readonly overrides: OverrideFiles;
  readonly cache: string | undefined;
  readonly output: Output;
  /** Set if long descriptions go there instead of into the index. */
  readonly translation: Output | undefined;
  readonly contents: ContentsPlan | undefined;
  /** A symbolic link to a file below this path is internal. */
  readonly internal: string;
  /** External links become hard links until this run has done so many KiB. */
  readonly delinkLimit: number;
}

export interface ContentsPlan extends Output {
  readonly header: string | undefined;
  /** The file waits for a later run once this one has written so many KiB of Contents. */
  readonly maxChange: number;
  readonly ageInDays: number;
}

export interface ReleasePlan {
  readonly folder: string;
  /** `APT::FTPArchive` as it holds for this Release. */
  readonly settings: Configuration;
  readonly mode: number;
}

interface ArchivePlan {
  readonly archiveDir: string;
  readonly indexes: readonly IndexPlan[];
  readonly releases: readonly ReleasePlan[];
}

/** Works out every output that a `generate` configuration describes. It touches no file. */
export function planArchive(setup: Configuration, options: ArchiveOptions): ArchivePlan {
  const settings = settingsOf(options);
  const archiveDir = setup.directory("Dir::ArchiveDir", "/");
  const all = new Blocks(setup, options);
  const parts = [
    ...setup.children("Tree").map((node) => planTree(all, node, archiveDir, settings)),
    ...setup.children("BinDirectory").map((node) => planDirectory(all, node, archiveDir, settings)),
  ];
  // apt-ftparchive's order, which shows in Translation-en and among the owners of a path.
  const indexes = parts.flatMap((part) => part.indexes)
    .sort((a, b) => compareBytewise(a.kind + (a.cache ?? ""), b.kind + (b.cache ?? "")));
  // A Release lists those of the trees inside it, so they come first.
  const releases = parts.flatMap((part) => part.releases)
    .sort((a, b) => b.folder.length - a.folder.length);
  return { archiveDir, indexes, releases };
}

function planTree(
  all: Blocks,
  node: Configuration,
  archiveDir: string,
  settings: Configuration,
): ArchivePlan {
  const DIST = node.name;
  const sections = words(node.get("Sections"));
  const architectures = words(node.get("Architectures")?.toLowerCase());
  if (sections.length === 0 || architectures.length === 0) {
    const missing = sections.length === 0 ? "Sections" : "Architectures";
    all.warnOnce(`Tree "${DIST}" makes no index, as it has no ${missing}`);
  }
  const includeAll = settings.boolean("IncludeArchitectureAll", !architectures.includes("all"));
  const indexes = sections.flatMap((SECTION) =>
    architectures.map((ARCH): IndexPlan => {
      const block = new Block(all, node, { DIST, SECTION, ARCH });
      const binary = ARCH !== "source";
      const directory = block.get(binary ? "Directory" : "SrcDirectory")!;
      const long = block.boolean("LongDescription") ?? settings.boolean("LongDescription", true);
      return {
        ...planIndex(block, binary ? "Packages" : "Sources", directory, archiveDir),
        names: [directory, `${DIST}/${SECTION}/${ARCH}`],
        architecture: binary ? ARCH : undefined,
        includeAll,
        translation: binary && !long ? block.output("Translation") : undefined,
      };
    })
  );
  const name = DIST.replace(/^(.*\/)?dists\/|\/+$/g, "");
  const tree = new Block(all, node, { DIST, SECTION: "", ARCH: "" });
  const releases = !tree.boolean("WriteRelease") ? [] : [
    planRelease(tree, below(archiveDir, DIST), settings, {
      Suite: name,
      Codename: name,
      Components: sections.join(" "),
      Architectures: architectures.filter((architecture) => architecture !== "source").join(" "),
    }),
  ];
  return { archiveDir, indexes, releases };
}

function planDirectory(
  all: Blocks,
  node: Configuration,
  archiveDir: string,
  settings: Configuration,
): ArchivePlan {
  const block = new Block(all, node);
  const indexes = (["Packages", "Sources"] as const).filter((kind) => block.get(kind))
    .map((kind) => planIndex(block, kind, node.name, archiveDir));
  const contents = block.output("Contents");
  if (!block.get("Packages") && (indexes.length === 0 || contents)) {
    const needs = contents ? "Packages, from which Contents is made" : "Packages or Sources";
    throw new AptboxError("usage", `BinDirectory "${node.name}" needs ${needs}`);
  }
  // Not inherited: most such blocks write into a tree, whose folders must not be signed one by one.
  const releases = node.get("WriteRelease") && block.boolean("WriteRelease")
    ? [planRelease(block, dirname(indexes[0].output.path), settings, {})]
    : [];
  return { archiveDir, indexes, releases };
}

function planIndex(
  block: Block,
  kind: IndexPlan["kind"],
  directory: string,
  archiveDir: string,
): IndexPlan {
  const binary = kind === "Packages";
  const folder = below(archiveDir, directory);
  const contents = binary ? block.output("Contents") : undefined;
  return {
    kind,
    names: [directory],
    folder,
    archiveDir,
    prefix: block.get("PathPrefix"),
    extensions: words(block.get(`${kind}::Extensions`) ?? (binary ? ".deb" : ".dsc")),
    fileList: block.path(binary ? "FileList" : "SourceFileList", "FileListDir"),
    overrides: {
      binary: block.path("BinOverride", "OverrideDir"),
      source: binary ? undefined : block.path("SrcOverride", "OverrideDir"),
      extra: block.path(binary ? "ExtraOverride" : "SrcExtraOverride", "OverrideDir"),
    },
    cache: block.path(binary ? "BinCacheDB" : "SrcCacheDB", "CacheDir"),
    output: block.output(kind)!,
    translation: undefined,
    contents: contents && {
      ...contents,
      header: block.path("Contents::Header", "OverrideDir"),
      maxChange: block.count("MaxContentsChange") ?? Infinity,
      ageInDays: block.count("ContentsAge") ?? 10,
    },
    internal: block.path("InternalPrefix", "ArchiveDir") ?? folder,
    delinkLimit: block.boolean("External-Links") === false
      ? block.count("DeLinkLimit") ?? Infinity
      : 0,
  };
}

function planRelease(
  block: Block,
  folder: string,
  general: Configuration,
  defaults: Readonly<Record<string, string>>,
): ReleasePlan {
  const settings = general.clone();
  const fields = settings.ensure("Release");
  for (const layer of block.layers("WriteRelease").reverse()) {
    fields.merge(layer.at("Release") ?? new Configuration());
  }
  for (const [name, value] of Object.entries(defaults)) fields.setDefault(name, value);
  if (fields.boolean("Acquire-By-Hash")) settings.set("DoByHash", true);
  return { folder, settings, mode: block.mode() };
}
