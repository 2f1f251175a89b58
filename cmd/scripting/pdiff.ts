import { readAll } from "../../lib/base/bytes.ts";
import { LIMITS, overLimit } from "../../lib/base/limits.ts";
import { applyPatch } from "../../lib/index/pdiff/apply.ts";
import { formatPatch, parsePatch } from "../../lib/index/pdiff/ed-script.ts";
import { foldPatches } from "../../lib/index/pdiff/fold.ts";
import { makePatch } from "../../lib/index/pdiff/make.ts";
import type { Patch } from "../../lib/index/pdiff/patch.ts";
import type { Command, Invocation } from "../cli/command.ts";
import { inputName, openInput, refuseSharedInput, scanInput } from "../cli/input.ts";
import { dieAtOnceOnSignal } from "../cli/interrupt.ts";
import { chooseVerb } from "../cli/verb.ts";

/** Both files of a comparison are held in memory. */
const LARGEST_COMPARED = 2 ** 30;
const GROWTH = 8;

export const command: Command = {
  usage: ["make OLD NEW", "apply FILE PATCH..."],
  description:
    "Makes the ed script that turns one index into another, or applies such scripts, oldest first. " +
    'The result goes to standard output. Any input may be compressed, and "-" is standard input.',
  flags: [],
  examples: [
    "aptbox pdiff make Packages.old Packages > patch",
    "aptbox pdiff apply Packages.xz monday.gz tuesday.gz > Packages",
  ],
  run(invocation) {
    dieAtOnceOnSignal();
    return chooseVerb(invocation.args, { make, apply })(invocation);
  },
};

async function make({ args, terminal }: Invocation): Promise<void> {
  const [, oldPath, newPath] = args.expect(["make", "OLD", "NEW"]);
  refuseSharedInput([oldPath, newPath]);
  const oldBytes = await read(oldPath);
  const newBytes = await read(newPath);
  terminal.write(formatPatch(makePatch(oldBytes, newBytes, inputName(newPath))));
}

async function apply({ args, terminal }: Invocation): Promise<void> {
  const [, path, ...patchPaths] = args.expect(["apply", "FILE", "PATCH"], Infinity);
  refuseSharedInput([path, ...patchPaths]);
  const patches: Patch[] = [];
  for (const patch of patchPaths) {
    const file = inputName(patch);
    const cap = { limit: LIMITS.patch, what: "the patch", file };
    patches.push(parsePatch(await readAll(openInput(patch), cap), file));
  }
  for await (const chunk of applyPatch(openInput(path), foldPatches(patches), inputName(path))) {
    terminal.write(chunk);
  }
}

/** Into one buffer, whose unused pages cost nothing: joining chunks would hold the file twice. */
async function read(path: string): Promise<Uint8Array> {
  let bytes = new Uint8Array(0);
  let length = 0;
  for await (const chunk of scanInput(path)) {
    const needed = length + chunk.length;
    if (needed > LARGEST_COMPARED) {
      throw overLimit("the file", LARGEST_COMPARED, { file: inputName(path) });
    }
    if (needed > bytes.length) {
      const larger = new Uint8Array(Math.min(needed * GROWTH, LARGEST_COMPARED));
      larger.set(bytes.subarray(0, length));
      bytes = larger;
    }
    bytes.set(chunk, length);
    length = needed;
  }
  return bytes.subarray(0, length);
}
