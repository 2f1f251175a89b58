// The input is a page's text. It is compressed and hashed here, so that a change reaches the parser.
import { parsePage } from "../../../lib/archive/history/log-format.ts";
import { formatJson } from "../../../lib/base/own-json.ts";
import { withOddValues } from "../history-samples.ts";
import { headOver, PAGE_ENTRIES, questionLog } from "../log-samples.ts";

export const target = {
  seeds: (): Uint8Array[] => withOddValues(formatJson({ format: 1, entries: PAGE_ENTRIES })),
  async run(input: Uint8Array): Promise<void> {
    const { head, page } = await headOver(input);
    await parsePage(page, head.pages[0], head.entries[0].state, "log.json.gz");
    await questionLog(head, page);
  },
};
