import { HASH_NAMES } from "../../lib/base/hash.ts";
import { AptboxError } from "../../lib/base/errors.ts";
import { warn } from "../../lib/base/job.ts";
import { decodeText } from "../../lib/base/text.ts";
import { scanPackages } from "../../lib/scan/packages.ts";
import type { Command } from "../cli/command.ts";
import { printable } from "../cli/terminal.ts";

export const command: Command = {
  usage: ["FILE.deb [--files] [--json]"],
  description:
    "Shows the control file of a .deb, .udeb or .ddeb, and with --files what it installs.",
  flags: [
    { name: "files", help: "Also list every path that is not a folder, after an empty line" },
    { name: "json", help: "Print JSON, with the file's size and digests" },
  ],
  examples: [
    "aptbox inspect hello_1.0-1_amd64.deb",
    "aptbox inspect hello_1.0-1_amd64.deb --files --json",
  ],
  async run({ args, terminal, job }) {
    const json = args.has("json");
    const [record] = await scanPackages(args.expect(["FILE.deb"]), {
      ...job,
      hashes: json ? HASH_NAMES : [],
      contents: args.has("files"),
    });
    if (record instanceof AptboxError) throw record;
    const { file, size, digests, control, warnings } = record;
    for (const warning of warnings) warn(job, `${file}: ${warning}`);
    const paths = record.fileList && decodeText(record.fileList);
    if (json) {
      const files = paths?.split("\n").slice(0, -1);
      return terminal.json({ file, size, digests, control, files, warnings });
    }
    const fields = control.text.replaceAll("\r\n", "\n").replace(/\n?$/, "\n");
    terminal.write(printable(paths === undefined ? fields : `${fields}\n${paths}`));
  },
};
