import { serveParent } from "../../threads/workers.ts";
import {
  encodeContents,
  type EncodedContents,
  type Splice,
  splicedText,
  type StoredContents,
  unpacked,
} from "./splice.ts";

/** The file that was sent ahead of its edit, by its path. */
const ahead = new Map<string, Promise<Uint8Array[] | undefined>>();

// After a fault the main thread does the work itself, and so meets the error.
serveParent<StoredContents | Splice, EncodedContents | undefined>(async (request, reply) => {
  if (!("joining" in request)) {
    ahead.set(request.path, Array.fromAsync(unpacked(request)).catch(() => undefined));
    return;
  }
  const text = splicedText(request, await ahead.get(request.path));
  reply(await encodeContents(request, text).catch(() => undefined));
});
