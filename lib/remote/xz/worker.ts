import { serveParent } from "../../threads/workers.ts";
import { decodeShare, type Share } from "./share.ts";

serveParent<Share, boolean>(async (share, reply) => {
  try {
    for await (const _ of decodeShare(share));
    reply(true);
  } catch {
    // The main thread then decodes the share, and so meets the error itself.
    reply(false);
  }
});
