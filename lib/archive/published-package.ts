import type { ListedPackage } from "./listed-package.ts";
import { filesOf } from "./pool-files.ts";

/** A package in a suite. */
export interface PublishedPackage {
  /** "./" in a flat repository. */
  readonly suite: string;
  /** Empty in a flat repository. */
  readonly component: string;
  /** The package's name. */
  readonly name: string;
  /** With its epoch. */
  readonly version: string;
  /** "source" for a source package. */
  readonly architecture: string;
  /** Such as amd64v3, for a build that only some machines of its architecture can run. */
  readonly variant?: string;
  /** Which kind of index lists it. */
  readonly type: "deb" | "udeb" | "source";
  /** The package's file, or its .dsc, from the repository's root. */
  readonly filename: string;
  /** That file's size in bytes. */
  readonly size: number;
  /** That file's hash; an adopted index may lack it. */
  readonly sha256?: string;
}

export function publishedPackage(
  suite: string,
  listed: ListedPackage,
  root = "",
): PublishedPackage {
  const { component, name, version, architecture, variant, kind: type } = listed;
  const [{ path, size = NaN, digests: { sha256 } }] = filesOf(listed);
  return {
    suite,
    component,
    name,
    version,
    architecture,
    ...variant && { variant },
    type,
    filename: root + path,
    size,
    ...sha256 && { sha256 },
  };
}
