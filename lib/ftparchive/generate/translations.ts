import { counted } from "../../base/text.ts";
import { readStanzas } from "../../deb822/read.ts";
import type { Stanza } from "../../deb822/stanza.ts";
import { stanzaChunks } from "../../index/index-files.ts";
import { translationEntry } from "../../index/packages-entry.ts";
import type { IndexPlan } from "./plan.ts";
import type { Run } from "./run.ts";

/** Entries by package and digest, in the order in which they were met. */
type Texts = Map<string, string>;

/** Gathers the long descriptions of the indexes that share each Translation-en. */
export class Translations {
  readonly #unbuilt: Set<IndexPlan>;
  readonly #files = new Map<string, { plan: IndexPlan; texts: Texts }>();

  constructor(all: readonly IndexPlan[]) {
    this.#unbuilt = new Set(all);
  }

  add(plan: IndexPlan, controls: readonly Stanza[]): void {
    if (!plan.translation) return;
    this.#unbuilt.delete(plan);
    const file = this.#files.get(plan.translation.path) ?? { plan, texts: new Map() };
    this.#files.set(plan.translation.path, file);
    for (const control of controls) {
      const entry = translationEntry(control);
      if (entry) note(file.texts, entry);
    }
  }

  async stage(run: Run): Promise<void> {
    for (const [path, { plan, texts }] of this.#files) {
      const output = plan.translation!;
      const cache = run.cache(plan.cache);
      await run.attempt(output, async () => {
        // An index that this run did not build still needs the descriptions that it had.
        const partial = [...this.#unbuilt].some(({ translation }) => translation?.path === path);
        const former = partial && await run.outputs.read(output, cache);
        const kept: Texts = new Map();
        if (former) {
          for await (const entry of readStanzas(former, { file: path })) note(kept, entry);
        }
        const entries = new Map([...kept, ...texts]);
        await run.write(
          output,
          stanzaChunks(entries.values()),
          cache,
          counted(entries.size, "description"),
        );
      });
    }
  }
}

function note(texts: Texts, entry: Stanza): void {
  texts.set(`${entry.get("Package")} ${entry.get("Description-md5")}`, entry.text);
}
