import type { FetchEvent, JobOptions } from "../base/job.ts";
import type { Configuration } from "../config/configuration.ts";
import { Fetcher } from "../transport/fetcher.ts";
import type { FetcherOptions } from "../transport/request.ts";
import { KeyStore } from "./keys.ts";
import { Meter } from "./meter.ts";

/** What the fetches of one job share: connections, keys, settings and the progress count. */
export interface Session extends JobOptions {
  readonly config: Configuration;
  readonly fetcher: Fetcher;
  readonly keys: KeyStore;
  readonly meter: Meter;
}

export async function withSession<Result>(
  options: FetcherOptions & { readonly config: Configuration },
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  const { config, signal, onEvent, now } = options;
  const job = { signal, onEvent, now };
  const fetcher = new Fetcher(options);
  try {
    const keys = new KeyStore(config, job);
    return await work({ ...job, config, fetcher, keys, meter: new Meter(job) });
  } finally {
    await fetcher.close();
  }
}

/** A copy whose fetches and checks say nothing. */
export function silenced<Holder extends { readonly session: Session }>(holder: Holder): Holder {
  return { ...holder, session: { ...holder.session, onEvent: undefined } };
}

/** Sends one Get, Hit, Ign or Err line. */
export function report(
  job: JobOptions,
  status: FetchEvent["status"],
  description: string,
  details: Pick<FetchEvent, "size" | "reason"> = {},
): void {
  job.onEvent?.({ type: "fetch", status, description, ...details });
}

/** Sends a message if `Debug::TOPIC` is on. */
export function debug(session: Session, topic: string, message: string): void {
  if (session.config.boolean(`Debug::${topic}`)) session.onEvent?.({ type: "debug", message });
}
