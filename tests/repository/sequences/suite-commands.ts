// The forms of `publish` that shape suites: several at once, aliases, attachments and changelogs.

import fc from "fast-check";
import { publish } from "../../../lib/publish/mod.ts";
import {
  flags,
  history,
  index,
  oneIn,
  oneOf,
  packageIds,
  pick,
  pickSuite,
  suite,
} from "./choices.ts";
import { add, change } from "./commands.ts";
import { behind, draftOf, packagesOf, resolve, retain } from "./model.ts";
import { ATTACHMENTS, packageOf, SUITES } from "./world.ts";

const common = { adopt: oneIn(3), fixedDate: oneIn(3) };
const settings = {
  history,
  attachAt: oneOf(...ATTACHMENTS.keys(), undefined),
  /** There is no edition 2, which stands for removing the file. */
  edition: oneOf(0, 1, 0, 1, 2),
  changelogs: oneOf(true, undefined, true, undefined, false),
};
const FOR_CHANGELOGS = { url: "https://example.org/apt", origin: "Example" };

function publishing(model, world, args) {
  const { suites, alias, ids = [], rebuilt, create, clash, attachAt, changelogs, field } = args;
  const inputs = ids.map((id) => packageOf(id, Number(rebuilt)));
  const attachment = ATTACHMENTS.get(attachAt)?.[args.edition];
  const next = new Map();
  let isValid = true;
  for (const name of new Set(suites.map((name) => resolve(model, name)))) {
    const draft = draftOf(model.suites.get(name));
    const isSkipped = ({ id }) => clash === "skipExisting" && draft.packages.has(id);
    const fits = add(draft, packagesOf(inputs.filter((it) => !isSkipped(it))));
    const mayStart = create || ids.length > 0;
    isValid &&= (fits || clash === "replace") && (mayStart || model.suites.has(name));
    if (attachment) draft.attached.set(attachAt, attachment.hash);
    else draft.attached.delete(attachAt);
    draft.changelogs = changelogs ?? draft.changelogs;
    draft.history = args.history ?? draft.history;
    next.set(name, retain(draft));
  }
  const isTaken = next.has(alias) || (model.suites.has(alias) && !behind(model.suites, alias));
  const attach = attachAt && `${attachAt}=${attachment?.edition ?? ""}`;
  const plan = change(model, world, args, {
    text: `publish ${ids.join(", ")}${rebuilt ? " (rebuilt)" : ""}`.trim() +
      flags({
        suite: suites,
        alias,
        create,
        attach,
        changelogs,
        history: args.history,
        field: field && `Suite=${field}`,
      }) +
      flags({ "no-changelogs": changelogs === false, ...clash && { [clash]: true } }),
    call: publish,
    options: {
      ...{
        suites,
        create,
        changelogs,
        history: args.history,
        paths: inputs.map(({ file }) => file),
      },
      ...alias && { aliases: [alias] },
      ...attachAt && { attach: { [attachAt]: attachment?.file ?? "" } },
      ...field && { fields: { Suite: field } },
      ...changelogs && FOR_CHANGELOGS,
      ...clash && { [clash]: true },
    },
    next,
    isValid,
  });
  return isTaken ? { ...plan, succeeds: false } : plan;
}

export const SUITE_COMMANDS = {
  publishToSuites: {
    args: {
      ...common,
      ...settings,
      suites: fc.uniqueArray(suite, { minLength: 1, maxLength: 2 }),
      ids: packageIds,
      rebuilt: oneIn(3),
      clash: oneOf("skipExisting", "replace", undefined),
    },
    plan: publishing,
  },

  alias: {
    args: {
      ...common,
      at: index,
      which: index,
      ids: fc.oneof(fc.constant([]), packageIds),
      asDebian: oneIn(3),
    },
    plan(model, world, args) {
      const suite = pickSuite(model, args.at) ?? pick(SUITES, args.at);
      const alias = pick(SUITES.filter((name) => name !== suite), args.which);
      // Only for a new suite: an adopted one may have no Codename to keep its own name in.
      const field = args.asDebian && !model.suites.has(suite) && alias;
      return publishing(model, world, { ...args, suites: [suite], alias, field, rebuilt: false });
    },
  },

  /** With no packages. */
  configure: {
    args: { ...common, ...settings, at: index, suite, create: oneIn(4) },
    plan(model, world, args) {
      const suite = args.create ? args.suite : pickSuite(model, args.at) ?? args.suite;
      return publishing(model, world, { ...args, suites: [suite] });
    },
  },
};
