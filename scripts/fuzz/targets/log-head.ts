import { formatHead, parseHead } from "../../../lib/archive/history/log-format.ts";
import { formatJson } from "../../../lib/base/own-json.ts";
import { withOddValues } from "../history-samples.ts";
import { headOver, PAGE_ENTRIES, questionLog } from "../log-samples.ts";

const { head, page } = await headOver(formatJson({ format: 1, entries: PAGE_ENTRIES }));

export const target = {
  seeds: (): Uint8Array[] => withOddValues(formatHead(head)),
  run: (input: Uint8Array): Promise<void> => questionLog(parseHead(input, "log.json"), page),
};
