import type { JobOptions } from "../base/job.ts";

/** Names a repository. */
export interface RepositoryOptions extends JobOptions {
  /** A folder, or `s3://bucket/prefix`. */
  readonly repository: string;
  /** Where the `AWS_*` variables are looked up for S3. */
  readonly env?: Readonly<Record<string, string | undefined>>;
}
