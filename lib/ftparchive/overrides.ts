import { type JobOptions, warn } from "../base/job.ts";
import { compareBytewise } from "../base/text.ts";
import type { Stanza } from "../deb822/stanza.ts";

/** One line of a binary override file. */
interface Override {
  readonly priority: string;
  readonly section: string;
  /** `NEW`, or `OLD // OLD => NEW`. */
  readonly maintainer: string;
}

type Changes = [name: string, value: string][];

const PRIORITIES = ["required", "important", "standard", "optional", "extra"];
const FIELD_NAME = /^(?!-)[!-9;-~]+$/;

/** What the override files of one index say. Of two lines for a package, the last counts. */
export class Overrides {
  /** Whether a binary or source override file was read. */
  given = false;
  readonly #binaries = new Map<string, Override>();
  readonly #sourceSections = new Map<string, string>();
  readonly #extras = new Map<string, Map<string, string>>();
  readonly #job: JobOptions;

  constructor(job: JobOptions) {
    this.#job = job;
  }

  addBinary(text: string, file: string): void {
    this.given = true;
    for (const { name, second, rest, refuse } of this.#rows(text, file)) {
      const [section, maintainer] = splitWord(rest);
      if (section === "") refuse("PACKAGE PRIORITY SECTION [MAINTAINER]");
      else this.#binaries.set(name, { priority: second, section, maintainer });
    }
  }

  addSource(text: string, file: string): void {
    this.given = true;
    for (const { name, second, refuse } of this.#rows(text, file)) {
      if (second === "") refuse("PACKAGE SECTION");
      else this.#sourceSections.set(name, second);
    }
  }

  addExtra(text: string, file: string): void {
    for (const { name, second, rest, refuse } of this.#rows(text, file)) {
      if (rest === "" || !FIELD_NAME.test(second)) refuse("PACKAGE FIELD VALUE");
      else this.#extras.set(name, (this.#extras.get(name) ?? new Map()).set(second, rest));
    }
  }

  /** Undefined if no line names the package. `NAME/ARCH` lines overlay `NAME` lines. */
  forPackage(control: Stanza, architecture: string | undefined): Changes | undefined {
    if (this.#binaries.size + this.#extras.size === 0) return undefined;
    const name = control.get("Package") ?? "";
    const qualified = `${name}/${architecture ?? control.get("Architecture")}`;
    const general = this.#binaries.get(name);
    const special = this.#binaries.get(qualified);
    const override = special ?? general;
    const extras = this.#extrasOf(name, qualified);
    if (!override && extras.length === 0) return undefined;
    const rule = special?.maintainer || general?.maintainer;
    return layer(override?.section, extras, override?.priority, rewritten(control, rule));
  }

  /** A source takes its priority, and failing its own lines the rest, from its binaries' lines. */
  forSource(name: string, control: Stanza): Changes | undefined {
    const binaries = (control.get("Binary") ?? "").split(",")
      .flatMap((binary) => this.#binaries.get(binary.trim()) ?? []);
    const [first] = binaries;
    const extras = this.#extrasOf(name);
    const [highest] = binaries.toSorted((a, b) => rankOf(a) - rankOf(b));
    const section = this.#sourceSections.get(name) ?? (this.#binaries.get(name) ?? first)?.section;
    if (section === undefined && extras.length === 0) return undefined;
    return layer(section, extras, highest?.priority, rewritten(control, first?.maintainer));
  }

  #extrasOf(...names: string[]): Changes {
    return [...new Map(names.flatMap((name) => [...this.#extras.get(name) ?? []]))]
      .filter(([field]) => field.toLowerCase() !== "priority")
      .sort(([a], [b]) => compareBytewise(a, b));
  }

  *#rows(text: string, file: string) {
    const lines = text.split("\n").map((line) => line.split("#", 1)[0].trim());
    const legacy = lines.findIndex((line) => !line.isWellFormed());
    if (legacy >= 0) {
      warn(
        this.#job,
        `${file}:${
          legacy + 1
        }: this line is not UTF-8 and is used as it is; save the file as UTF-8`,
      );
    }
    for (const [index, line] of lines.entries()) {
      const [name, tail] = splitWord(line);
      if (name === "") continue;
      const [second, rest] = splitWord(tail);
      const refuse = (form: string) =>
        warn(this.#job, `${file}:${index + 1}: ignoring a malformed override; expected ${form}`);
      yield { name, second, rest, refuse };
    }
  }
}

function splitWord(text: string): [word: string, rest: string] {
  const end = text.search(/\s/);
  return end < 0 ? [text, ""] : [text.slice(0, end), text.slice(end).trimStart()];
}

/** An extra override beats the section, and loses to a rewritten maintainer. */
function layer(
  section: string | undefined,
  extras: Changes,
  priority: string | undefined,
  maintainer: string | undefined,
): Changes {
  const changes = [["Section", section], ...extras, ["Priority", priority], [
    "Maintainer",
    maintainer,
  ]];
  return changes.filter((change): change is [string, string] => Boolean(change[1]));
}

function rewritten(control: Stanza, rule: string | undefined): string | undefined {
  const arrow = rule?.indexOf("=>") ?? -1;
  if (!rule || arrow < 0) return rule;
  const current = comparable(control.get("Maintainer") ?? "");
  const olds = comparable(rule.slice(0, arrow)).split(" // ").map((old) => old.trim());
  return olds.some((old) => old === "*" || (old !== "" && old === current))
    ? rule.slice(arrow + 2).trim()
    : undefined;
}

function comparable(maintainer: string): string {
  return maintainer.toLowerCase().replaceAll("\u00a0", " ");
}

function rankOf({ priority }: Override): number {
  const rank = PRIORITIES.indexOf(priority.toLowerCase());
  return rank < 0 ? PRIORITIES.length - 1 : rank;
}
