import {
  describePackage,
  isSamePackage,
  type ListedPackage,
} from "../../archive/listed-package.ts";
import { contentId } from "../../archive/pool-files.ts";
import { STORAGE_WIDTH } from "../../repository/stored-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError, throwFaults } from "../../base/errors.ts";
import { counted } from "../../base/text.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import type { Pool } from "./pool.ts";
import type { Input } from "./read-inputs.ts";

/** Puts inputs into a draft. Within a suite, a name, version and architecture mean one set of bytes. */
export async function addPackages(
  draft: SuiteDraft,
  inputs: readonly Input[],
  pool: Pool,
  { component, replace }: { component: string; replace: boolean },
): Promise<void> {
  const faults: AptboxError[] = [];
  const fresh: Input[] = [];
  const present: [ListedPackage, Input][] = [];
  for (const input of withoutRepeats(inputs, faults)) {
    const [{ file, sha256 }] = input.files;
    const rivals = draft.rivalsOf(input);
    const differing = rivals.filter((rival) => contentId(rival) !== sha256);
    const same = rivals.find((rival) =>
      rival.component === component && !differing.includes(rival)
    );
    if (draft.layout.flat && input.kind === "udeb") {
      faults.push(
        new AptboxError("unsupported", "a flat repository has no index for udebs", { file }),
      );
    } else if (differing.length > 0 && !replace) {
      faults.push(otherBytes(draft, differing[0], file));
    }
    for (const rival of differing) draft.remove(rival);
    if (same) present.push([same, input]);
    else fresh.push(input);
    if (input.fileList) draft.fileLists.set(sha256, input.fileList);
  }
  throwFaults(faults, `${counted(faults.length, "package")} cannot be added; nothing was changed`);
  await mapConcurrently(present, STORAGE_WIDTH, ([listed, input]) => pool.replenish(listed, input));
  for (const listed of await pool.place(fresh, component)) draft.add(listed);
}

export function otherBytes(draft: SuiteDraft, rival: ListedPackage, file: string): AptboxError {
  return new AptboxError(
    "conflict",
    `suite ${draft.layout.suite} has ${describePackage(rival)} already, with other bytes`,
    {
      file,
      hint: "Raise the version, or use --replace: clients that have this version will not upgrade.",
    },
  );
}

function withoutRepeats(inputs: readonly Input[], faults: AptboxError[]): Input[] {
  const byName = Map.groupBy(inputs, (input) => input.name);
  return inputs.filter((input) => {
    const first = byName.get(input.name)!.find((other) => isSamePackage(other, input))!;
    const [{ file, sha256 }] = input.files;
    if (sha256 !== first.files[0].sha256) {
      const reason = `${first.files[0].file} is ${describePackage(input)} too, with other bytes`;
      faults.push(new AptboxError("conflict", reason, { file }));
    }
    return first === input;
  });
}
