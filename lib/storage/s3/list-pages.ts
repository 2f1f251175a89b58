import { blame } from "../../base/errors.ts";
import { compareBytewise, decodeText } from "../../base/text.ts";
import type { S3Client } from "./client.ts";
import { badListing, type ListingPage, parseListing } from "./listing.ts";
import { RefusalError } from "./refusal.ts";

/** The outermost folder above `path` that the caller has no use for, if any. */
export type LeftOutFolder = (path: string) => string | undefined;

/** After a folder's name, this sorts past the keys inside the folder and before all that follow. */
const LAST_CHARACTER = "\u{10ffff}";

/** Every object below `folder`, less the rest of a left-out folder in which a page ends. */
export async function* listPages(
  client: S3Client,
  folder: string,
  leftOut: LeftOutFolder,
): AsyncIterable<ListingPage> {
  const prefix = client.settings.prefix + folder;
  const tokens = new Set<string>();
  let canSkip = true;
  try {
    let page = await getPage(client, { prefix });
    while (true) {
      yield page;
      const { next } = page;
      if (next === undefined) return;
      if (tokens.has(next)) throw badListing();
      tokens.add(next);
      const key: string | undefined = canSkip ? keyToSkipTo(client, page, leftOut) : undefined;
      const later = key === undefined ? undefined : await pageAfter(client, prefix, key);
      if (key !== undefined && later === undefined) canSkip = false;
      page = later ?? await getPage(client, { prefix, "continuation-token": next });
    }
  } catch (error) {
    throw blame(error, client.place(folder));
  }
}

function keyToSkipTo(
  { settings: { prefix } }: S3Client,
  { files }: ListingPage,
  leftOut: LeftOutFolder,
): string | undefined {
  const last = files.at(-1)?.path;
  if (!last?.startsWith(prefix)) return undefined;
  const folder = leftOut(last.slice(prefix.length));
  if (folder === undefined) return undefined;
  const key = prefix + folder + LAST_CHARACTER;
  return compareBytewise(key, last) > 0 ? key : undefined;
}

/** Undefined if the store refuses `start-after`, or does not show that it has heeded it. */
async function pageAfter(
  client: S3Client,
  prefix: string,
  key: string,
): Promise<ListingPage | undefined> {
  try {
    const page = await getPage(client, { prefix, "start-after": key });
    if (page.files.length === 0 && page.next !== undefined) return undefined;
    return page.files.every(({ path }) => compareBytewise(path, key) > 0) ? page : undefined;
  } catch (error) {
    if (error instanceof RefusalError) return undefined;
    throw error;
  }
}

async function getPage(client: S3Client, range: Record<string, string>): Promise<ListingPage> {
  const query = { "list-type": "2", "encoding-type": "url", ...range };
  const reply = await client.send({ method: "GET", query });
  return parseListing(decodeText(reply.body));
}
