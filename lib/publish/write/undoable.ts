// What a rollback undoes. A bad `--keep` or `--field` goes back with the packages. Keys, the address
// and the history are today's matter, and a client may name any component or architecture.

import { keyringPackageName } from "../../repository/keyring-package.ts";
import { withFields } from "../../repository/release-fields.ts";
import type { StoredSettings } from "../../repository/settings.ts";
import type { SuiteDraft } from "../suite-draft.ts";
import { declaredArchitectures } from "./index-plan.ts";

export function restoredSettings(present: StoredSettings, earlier: StoredSettings): StoredSettings {
  const { suite, keyringPackage, keyringVersion, firstKey, history } = present;
  return {
    ...present,
    ...earlier,
    suite,
    history,
    keyringPackage,
    keyringVersion,
    firstKey,
    url: present.url || earlier.url,
    fields: withFields(earlier.fields, { "Signed-By": present.fields["Signed-By"] ?? "" }),
    components: [...new Set([...present.components, ...earlier.components])],
    architectures: architecturesFor(present, earlier),
  };
}

function architecturesFor(present: StoredSettings, earlier: StoredSettings): readonly string[] {
  const declared = declaredArchitectures(earlier);
  const isCovered = present.architectures.every((name) => declared.includes(name));
  return isCovered
    ? earlier.architectures
    : [...new Set([...present.architectures, ...earlier.architectures])];
}

/** The names of the settings that going back would change. */
export function undoneSettings(present: StoredSettings, earlier: StoredSettings): string[] {
  const restored = restoredSettings(present, earlier);
  const textOf = (value: unknown) =>
    JSON.stringify(value && typeof value === "object" ? Object.entries(value).sort() : value);
  return (Object.keys(restored) as (keyof StoredSettings)[])
    .filter((name) => name !== "components" && name !== "architectures")
    .filter((name) => textOf(restored[name]) !== textOf(present[name]));
}

/** An earlier keyring package would hand clients a key that has been given up. */
export function isKeyringPackage(name: string, all: readonly StoredSettings[]): boolean {
  return all.some(({ keyringPackage }) =>
    keyringPackage && keyringPackageName(keyringPackage) === name
  );
}

/** How much of a draft's change a rollback would undo, for the log. */
export function undoableIn(draft: SuiteDraft): { isReconfigured: boolean; isUpkeep: boolean } {
  const { settings, stored } = draft;
  if (!stored) return { isReconfigured: false, isUpkeep: false };
  const isReconfigured = draft.hasOtherAttachments ||
    undoneSettings(settings, stored.settings).length > 0;
  const isUpkept = (packages: SuiteDraft["added"]) =>
    packages.values().every(({ name }) => isKeyringPackage(name, [settings, stored.settings]));
  return {
    isReconfigured,
    isUpkeep: !isReconfigured && isUpkept(draft.added) && isUpkept(draft.removed),
  };
}
