import type { UpstreamOptions } from "../remote/upstream.ts";
import type { Signer } from "../pgp/signer.ts";
import type { UnmetDependency } from "../solve/closure.ts";
import type { Selection } from "../solve/selection.ts";

/** Whose indexes a mirror serves: upstream's, upstream's beside a subset, or its own. */
export type IndexMode = "upstream" | "subset" | "resign";

/** What {@linkcode mirror} takes. Give `uri` with `suites`, or `sourcesFile`. */
export interface MirrorOptions extends UpstreamOptions, Selection {
  /** A folder or `s3://bucket/prefix`. */
  readonly destination: string;
  /** The repository's root, a local folder, or the tar file of an export. */
  readonly uri?: string;
  /** A `.list`, `.sources` or apt-mirror file. Each repository goes to `HOST/PATH` below the destination. */
  readonly sourcesFile?: string;
  /** Mirror source packages too. */
  readonly withSources?: boolean;
  /** Mirror installer images and Ubuntu's dist-upgrader too, as far as they can be verified. */
  readonly withInstaller?: boolean;
  /** Default: `upstream`. */
  readonly indexes?: IndexMode;
  /** Signs the Release. Required for `resign`, and refused otherwise. */
  readonly signer?: Signer | "unsigned";
  /** The Date of a resigned Release, and of a new state in the log. Default: now. */
  readonly date?: Date;
  /** Go on without files that upstream does not serve as listed, and without bad stanzas. */
  readonly allowMissing?: boolean;
  /** Fail, and change nothing, if more of the packages' files would go: a number, or `"10%"`. */
  readonly maxDelete?: number | `${number}%`;
  /** Accept a change of the Release's Origin, Label or Codename. */
  readonly allowReleaseInfoChange?: boolean;
  /** Replace a suite that was published here, or that is no copy of this upstream. */
  readonly adopt?: boolean;
  /** Hash every file of the mirror, and fetch again what is damaged. */
  readonly verify?: boolean;
  /** Seconds for which a file stays after it was last listed. Default: a day. */
  readonly grace?: number;
  /** Seconds for which an earlier state's files stay, if longer. It holds until it is given again. */
  readonly history?: number;
  /** Report what would be done, and write nothing to the destination. */
  readonly dryRun?: boolean;
}

/** What became of one suite. */
export interface MirroredSuite {
  /** The site and the suite. */
  readonly name: string;
  /** The folder of its Release below the destination. */
  readonly folder: string;
  /** Whether the run changed, or would change, what clients see. */
  readonly changed: boolean;
  /** How many of its packages are in the mirror. */
  readonly selected: number;
  /** How many packages upstream offers in the components and architectures asked for. */
  readonly total: number;
}

/** A package in the mirror, and why it is there. */
export interface MirroredPackage {
  /** The package's name. */
  readonly name: string;
  /** Its version. */
  readonly version: string;
  /** Its architecture, or "source". */
  readonly architecture: string;
  /** The site and the suite that list it. */
  readonly suite: string;
  /** For people, such as `matches git*` or `git Depends: perl`. */
  readonly reason: string;
}

/** What a run did, or what a dry run would do. Paths are relative to the destination. */
export interface MirrorResult {
  /** Each suite that was asked for. */
  readonly suites: MirroredSuite[];
  /** The indexes, patches and packages that were downloaded. */
  readonly fetched: { readonly path: string; readonly size: number }[];
  /** The files that were there but damaged, and were replaced. */
  readonly repaired: string[];
  /** The files that were deleted. */
  readonly deleted: string[];
  /** The files that are no longer listed, and wait for their grace period to end. */
  readonly waiting: string[];
  /** The listed files that were left out: upstream does not serve them as listed. */
  readonly missing: string[];
  /** The dependencies that the chosen suites cannot meet. Empty if nothing had changed. */
  readonly unmet: UnmetDependency[];
  /** The chosen packages. Only a dry run lists them. */
  readonly packages?: MirroredPackage[];
}
