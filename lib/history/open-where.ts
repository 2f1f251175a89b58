import type { JobOptions } from "../base/job.ts";
import type { Configuration, SettingValue } from "../config/configuration.ts";
import type { Keyring } from "../pgp/keyring.ts";
import { isS3Location } from "../storage/open.ts";
import { storedWhere } from "./stored-where.ts";
import type { Where } from "./where.ts";

/** Names a folder, a bucket or a URL, and how far to trust it. */
export interface WhereOptions extends JobOptions {
  readonly repository: string;
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly keyring?: Keyring;
  readonly trusted?: boolean;
  readonly allowSubset?: boolean;
  readonly settings?: Readonly<Record<string, SettingValue | readonly string[]>>;
  readonly config?: Configuration;
}

export function isUrl(location: string): boolean {
  return /^(?:[a-z][a-z0-9+.-]+:\/\/|(?:file|copy|mirror\+\w+):)/i.test(location) &&
    !isS3Location(location);
}

/** `names` are the suites that will be asked for: undefined for the usual one, and none for all. */
export async function withWhere<Result>(
  options: WhereOptions,
  names: readonly (string | undefined)[],
  work: (where: Where) => Promise<Result>,
): Promise<Result> {
  if (!isUrl(options.repository)) return await work(await storedWhere(options, names));
  const { withRemoteWhere } = await import("./remote-where.ts");
  return await withRemoteWhere({ ...options, uri: options.repository }, work);
}
