import { AptboxError } from "../base/errors.ts";
import { type JobOptions, warn } from "../base/job.ts";
import { releaseNames } from "../repository/release-fields.ts";
import { type StoredSettings, type SuiteSettings, withSettings } from "../repository/settings.ts";
import { type AttachmentChanges, checkAttachedPath } from "./attachments.ts";
import type { SuiteDraft } from "./suite-draft.ts";

const ORIGIN_ADVICE = "Give --origin. It has no default, as apt has every client that knows the " +
  "suite confirm a new one.";

/** Gives a draft the settings and attachments that the user named. */
export function configure(
  draft: SuiteDraft,
  options: SuiteSettings & JobOptions,
  { attached, detached }: AttachmentChanges,
): void {
  const { layout } = draft;
  const settings = withSettings(draft.settings, options);
  const given = Object.keys(options.fields ?? {}).map((name) => name.toLowerCase());
  const names = releaseNames(layout.suite, settings.fields);
  const isRenamed = !layout.flat && (given.includes("suite") || given.includes("codename"));
  if (isRenamed && !names.includes(layout.suite)) {
    const reason = `apt warns unless Suite or Codename is ${layout.suite}, the name of the suite`;
    throw new AptboxError("usage", reason, { hint: "For a second name, give --alias." });
  }
  if (settings.changelogs) checkChangelogs(settings);
  for (const name of ["Snapshots", "Changelogs"]) {
    const isSet = given.includes(name.toLowerCase()) && settings.fields[name];
    if (!isSet || settings.origin || settings.label) continue;
    warn(options, `apt ignores the field ${name} of a suite with no Origin. ${ORIGIN_ADVICE}`);
  }
  draft.settings = settings;
  for (const path of detached) {
    checkAttachedPath(layout, path);
    const wasAttached = draft.detach(path);
    if (wasAttached) continue;
    warn(options, `suite ${layout.suite} has no ${path} to remove; to attach one, give PATH=FILE`);
  }
  for (const attachment of attached) {
    for (const { path } of attachment.forms) checkAttachedPath(layout, path);
    draft.attached.set(attachment.plain.path, attachment);
  }
}

function checkChangelogs({ suite, url, origin, label }: StoredSettings): void {
  if (!url) {
    const hint = "Give --url with the address at which clients reach the repository.";
    throw new AptboxError("usage", `the changelogs of suite ${suite} need its URL`, { hint });
  }
  if (origin || label) return;
  const reason = `apt finds the changelogs of suite ${suite} only if it has an Origin or a Label`;
  throw new AptboxError("usage", reason, { hint: ORIGIN_ADVICE });
}
