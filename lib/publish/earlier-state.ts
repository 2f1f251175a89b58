import { type SuiteLog, unvouched } from "../archive/history/log.ts";
import type { ParsedState } from "../archive/history/state-name.ts";
import { requireKept } from "../repository/history/states.ts";
import { requireLog } from "../repository/history/stored-log.ts";
import type { Suite } from "../repository/suite.ts";
import { TrustedSuite } from "../repository/trust.ts";
import type { Change } from "./change.ts";

/** A state of a published suite that may be built on, since the log of `present` vouches for it. */
export async function trustedState(
  change: Change,
  present: TrustedSuite,
  log: SuiteLog,
  number: number,
): Promise<TrustedSuite> {
  if (number === log.latest.state) return present;
  await requireVouched(change, present, log, number);
  const state = await requireKept(change.repository, present, log, number);
  return await TrustedSuite.logged(present, number, state);
}

export async function requireVouched(
  { repository, options }: Change,
  present: TrustedSuite,
  log: SuiteLog,
  number: number,
): Promise<void> {
  const isVouched = options.adopt || await log.vouchesFor(number);
  if (isVouched) return;
  throw unvouched(present.name, number, {
    file: repository.storage.location,
    hint: `If you trust all that 'aptbox list' shows in ${present.name}@${number}, give --adopt.`,
  });
}

/** An earlier state to take packages from, as `Change.source` gives the present one. */
export async function earlierSource(
  change: Change,
  suite: Suite,
  name: ParsedState,
): Promise<TrustedSuite> {
  const present = suite.owner === "published" ? await change.source(suite) : undefined;
  const log = await requireLog(present ?? suite);
  const { state: number } = await log.resolve(name);
  if (present) {
    const state = await trustedState(change, present, log, number);
    // Only an unsigned record tells how much of what it lists the suite held before its adoption.
    return state.owner === "foreign" ? await change.own(state) : state;
  }
  return await change.source(await requireKept(change.repository, suite, log, number));
}
