import type { UpstreamOptions } from "../../remote/upstream.ts";
import type { Selection } from "../../solve/selection.ts";
import type { ChangeOptions } from "../change.ts";

/** Options for {@linkcode importPackages}. */
export interface ImportOptions extends ChangeOptions, Omit<UpstreamOptions, "suites">, Selection {
  /** The root of the repository to copy from, or a local folder. */
  readonly uri: string;
  /** Its suite. A flat repository's ends in a slash, such as `./`. */
  readonly from: string;
  /** Our suite, or `./` for a flat repository. Default: `from`, or "stable" if that is flat. */
  readonly to?: string;
  /** Our component. Default: the last part of each package's own, or "main" if it has none. */
  readonly toComponent?: string;
  /** Import source packages too. */
  readonly withSources?: boolean;
  /** Go on without packages that are not served as listed, or whose stanzas are bad. */
  readonly allowMissing?: boolean;
  /** Let other bytes take the place of a published name, version and architecture. */
  readonly replace?: boolean;
  /** Leave a published version alone, whatever its bytes. */
  readonly skipExisting?: boolean;
  /** Refuse a package that would be published with a warning. */
  readonly strict?: boolean;
}
