import { compressionOfName } from "../compress/formats.ts";
import { compressionTypes } from "../config/computed.ts";
import type { Consumer, Fetched, Missing } from "../transport/request.ts";
import { refusalAsMissing } from "./fetch-listed.ts";
import type { Remote } from "./fetch-release.ts";
import { decode, extensionOf, type WholeRequest } from "./fetch-whole.ts";
import { report } from "./session.ts";
import { locate } from "./sources/repository.ts";

export interface UnlistedRequest
  extends Pick<WholeRequest, "description" | "compressionTypes" | "tags"> {
  /** Relative to the Release, without a compression's extension. */
  readonly path: string;
  /** The most bytes that it may decode to. */
  readonly limit: number;
}

/** Passes on, decoded, the first form of an index whose name the Release does not list. */
export async function fetchUnlisted(
  { session, repository }: Remote,
  request: UnlistedRequest,
  consume: Consumer<unknown>,
): Promise<Fetched | Missing> {
  const { path, limit, tags } = request;
  let missing: Missing = { status: "missing", uri: path, reason: "no compression is allowed" };
  for (const type of request.compressionTypes ?? compressionTypes(session.config)) {
    const extension = extensionOf(type);
    const format = compressionOfName(`index${extension}`);
    // The download may exceed `limit` a little, since compression makes a tiny file larger.
    const file = { ...locate(repository, path + extension, tags), limit: limit + 2 ** 16 };
    const reply = await refusalAsMissing(
      session.fetcher.unverifiedThrough(file, (chunks) => consume(decode(format, chunks, limit))),
    );
    if (reply.status !== "missing") {
      report(session, "get", request.description, { size: reply.size });
      return reply;
    }
    missing = reply;
  }
  return missing;
}
