import { serveParent } from "../../threads/workers.ts";
import { encodeContents, type EncodedContents, type Splice, splicedText } from "./splice.ts";

serveParent<Splice, EncodedContents | undefined>(async (splice, reply) => {
  // After a fault the main thread does the work itself, and so meets the error.
  reply(await encodeContents(splice, splicedText(splice)).catch(() => undefined));
});
