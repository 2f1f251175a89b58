// Whether the clients that a suite has will take its next signatures.

import { AptboxError } from "../../base/errors.ts";
import { notice, warn } from "../../base/job.ts";
import { dayOf } from "../../pgp/key-facts.ts";
import type { Claim } from "../../pgp/keyring-view.ts";
import { KEYRING_FILE, type Layout } from "../../repository/layout.ts";
import type { StoredRepository } from "../../repository/repository.ts";
import { keyChangeCommands } from "../../repository/stored-keyring.ts";
import type { KeyOptions, KeyState } from "./key-state.ts";

const FETCH = `until they fetch the new ${KEYRING_FILE} by hand`;

/** Refuses to lock out these suites' clients unasked, and warns of each key that stops signing. */
export async function requireContinuity(
  repository: StoredRepository,
  layouts: readonly Layout[],
  state: KeyState,
  options: KeyOptions,
): Promise<void> {
  const { signer, stored } = state;
  const inStored = await Promise.all(signer.keyIds.map((keyId) => stored.status(keyId)));
  const warnings = new Set<string>();
  const lockedOut = new Map<string, string[]>();
  for (const layout of layouts) {
    const claims = claimsAt(repository, layout, state);
    const leaving = new Set(claims.filter((it) => !signer.uses(it)).map(({ keyId }) => keyId));
    const hasKnownKey = inStored.some(Boolean) || claims.some((claim) => signer.uses(claim));
    for (const keyId of leaving) {
      if (!hasKnownKey) lockedOut.set(keyId, [...lockedOut.get(keyId) ?? [], layout.suite]);
      else if (repository.at(layout.folder)) warnings.add(leavingWarning(keyId, state));
    }
  }
  for (const [keyId, suites] of lockedOut) {
    const said = await lockOut(repository, keyId, suites.join(", "), state, options);
    for (const warning of said) warnings.add(warning);
  }
  for (const warning of warnings) warn(options, warning);
  await remarkOnExpiry(state, options);
}

/** A new suite's clients may be those of any other. */
function claimsAt(repository: StoredRepository, { folder }: Layout, { claims }: KeyState): Claim[] {
  const stored = repository.at(folder);
  const suites = stored ? [stored] : [...claims.keys()];
  return suites.filter(({ owner }) => owner === "published").flatMap((it) => claims.get(it) ?? []);
}

function leavingWarning(keyId: string, { signer }: KeyState): string {
  const keys = signer.keyIds.join(" or ");
  return `key ${keyId} no longer signs; clients whose keyring lacks ${keys} cannot update ${FETCH}`;
}

/** For a key whose clients know none of the keys that sign from now on. Returns the warnings. */
async function lockOut(
  { storage }: StoredRepository,
  keyId: string,
  suites: string,
  { signer, old }: KeyState,
  { adopt }: KeyOptions,
): Promise<string[]> {
  const own = await signer.keys.status(keyId);
  const isAsked = adopt || await old.status(keyId) !== undefined;
  const hasExpired = await signer.keys.hasExpired(keyId);
  // Anyone may have planted a suite with a key that is neither ours nor named.
  if (!own && !isAsked) return [];
  if (!isAsked && !hasExpired) {
    const { withBoth, withNew } = keyChangeCommands(storage);
    const reason = `the clients of ${suites} know key ${keyId}, which would no longer sign`;
    const hint = "Nothing was changed. Sign with the old key too until they have the new one: " +
      `${withBoth}.\nTo lock them out ${FETCH}, run ${withNew}.`;
    throw new AptboxError("key", reason, { file: storage.location, hint });
  }
  const warning = `key ${keyId} no longer signs ${suites}, whose clients cannot update ${FETCH}`;
  const doubt = `key ${keyId} is revoked; if it was stolen, look through what 'aptbox list' shows`;
  return own?.revoked ? [warning, doubt] : [warning];
}

/** Renewing a key does nothing for the copies that clients have, or for the user's other copies. */
async function remarkOnExpiry({ signer, stored }: KeyState, options: KeyOptions): Promise<void> {
  const warnings = new Set<string>();
  const notices = new Set<string>();
  for (const keyId of signer.keyIds) {
    const before = await stored.status(keyId);
    const after = await signer.keys.status(keyId);
    if (!before || !after) continue;
    const { fingerprint, expires } = before.facts;
    const copies = `the copies that clients have of key ${fingerprint}`;
    const isExtended = expires !== undefined &&
      Number(expires) < Number(after.facts.expires ?? Infinity);
    if (before.boundSince > after.boundSince) {
      warnings.add(
        `this copy of key ${fingerprint} is older than the published one; use the latest`,
      );
    } else if (isExtended && expires <= stored.now) {
      warnings.add(`${copies} expired on ${dayOf(expires)}, so they cannot update ${FETCH}`);
    } else if (isExtended) {
      const need = `by then they need the new ${KEYRING_FILE}, which a keyring package brings them`;
      notices.add(`${copies} still expire on ${dayOf(expires)}; ${need}`);
    }
  }
  for (const message of warnings) warn(options, message);
  for (const message of notices) notice(options, message);
}
