import {
  describePackage,
  foldName,
  isSamePackage,
  type ListedPackage,
} from "../../archive/listed-package.ts";
import { contentId } from "../../archive/pool-files.ts";
import { mapConcurrently } from "../../base/concurrency.ts";
import { AptboxError, throwFaults } from "../../base/errors.ts";
import { counted } from "../../base/text.ts";
import { STORAGE_WIDTH } from "../../repository/stored-files.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import type { Pool } from "./pool.ts";
import type { Input } from "./read-inputs.ts";

export interface AddOptions {
  readonly component: string;
  readonly replace?: boolean;
  readonly skipExisting?: boolean;
}

/** Puts inputs into a draft. In a component, a name, version and architecture mean one set of bytes. */
export async function addPackages(
  draft: SuiteDraft,
  inputs: readonly Input[],
  pool: Pool,
  options: AddOptions,
): Promise<void> {
  const { component, replace, skipExisting } = options;
  const faults: AptboxError[] = [];
  const fresh: Input[] = [];
  const present: [ListedPackage, Input][] = [];
  for (const input of withoutRepeats(inputs, faults)) {
    const [{ file, sha256 }] = input.files;
    const rivals = draft.rivalsOf(input, component);
    const same = rivals.find((rival) => contentId(rival) === sha256);
    const differing = rivals.filter((rival) => contentId(rival) !== sha256);
    // One that this change has brought is another component's, in the repository that both come from.
    const twin = rivals.length > 0 ? undefined : draft.rivalsOf(input)
      .find((other) => contentId(other) !== sha256 && !draft.added.has(other));
    const existing = same ?? differing[0] ?? twin;
    if (same) present.push([same, input]);
    if (input.fileList) draft.fileLists.set(sha256, input.fileList);
    if (skipExisting && existing) {
      draft.skipped.add(existing);
      continue;
    }
    const unplaceable = draft.layout.flat && flatFault(input);
    if (unplaceable) faults.push(new AptboxError("unsupported", unplaceable, { file }));
    else if (differing.length > 0 && !replace) faults.push(otherBytes(draft, differing[0], file));
    else if (twin && !replace) faults.push(otherBytesElsewhere(twin, file));
    for (const rival of differing) draft.remove(rival);
    if (!same) fresh.push(input);
  }
  throwFaults(faults, `${counted(faults.length, "package")} cannot be added; nothing was changed`);
  await mapConcurrently(present, STORAGE_WIDTH, ([listed, input]) => pool.replenish(listed, input));
  for (const listed of await pool.place(fresh, component, draft)) draft.add(listed);
}

function flatFault({ kind, variant }: Input): string | undefined {
  if (kind === "udeb") return "a flat repository has no index for udebs";
  return variant &&
    `a flat repository has one index, and would offer every CPU the ${variant} build`;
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

function otherBytesElsewhere(twin: ListedPackage, file: string): AptboxError {
  const reason = `component ${twin.component} has ${
    describePackage(twin)
  } already, with other bytes`;
  const hint =
    "Raise the version, as a client of both components may get either. With --replace, " +
    `this one is added and ${twin.component} keeps its own.`;
  return new AptboxError("conflict", reason, { file, hint });
}

function withoutRepeats(inputs: readonly Input[], faults: AptboxError[]): Input[] {
  const byName = Map.groupBy(inputs, ({ name }) => foldName(name));
  return inputs.filter((input) => {
    const first = byName.get(foldName(input.name))!.find((other) => isSamePackage(other, input))!;
    const [{ file, sha256 }] = input.files;
    if (sha256 !== first.files[0].sha256) {
      const reason = `${first.files[0].file} is ${describePackage(input)} too, with other bytes`;
      faults.push(new AptboxError("conflict", reason, { file }));
    }
    return first === input;
  });
}
