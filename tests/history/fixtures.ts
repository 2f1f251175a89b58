import { archive, folder, MODES, ours, PLACES, theirs } from "../repository/place.ts";

export const DAY = 86400;
export const on = (day) => ({ date: new Date(`2024-06-${day}T00:00:00Z`) });
export const versions = (packages) => packages.map(({ name, version }) => `${name} ${version}`);

/** Every kind of mirror, in a folder and in a bucket, as `[title, place, options, keys]`. */
export const MIRRORS = PLACES.flatMap(([where, place]) =>
  Object.entries(MODES).map(([mode, options]) => [
    `in a ${where}, a ${mode} mirror`,
    place,
    options,
    mode === "resign" ? ours : theirs,
  ])
);

/** Enough packages in one change to fill the head of a log, so that the next change turns a page. */
export const many = (prefix) => Array.from({ length: 160 }, (_, at) => `${prefix}${at} 1`);

/** Five states, of which the first two are on a page. */
export async function withPage(options) {
  const repo = folder(options);
  await repo.add(["aa 1"], on("01"));
  await repo.add(many("pp"), on("02"));
  await repo.add(["aa 2"], on("03"));
  await repo.remove(["pp*"], on("04"));
  await repo.add(["bb 1"], on("05"));
  return repo;
}

/** Mirrors each list of packages in turn. */
export async function mirrorEach(repo, lists, options, upstreamOptions) {
  const upstream = await archive(lists[0], upstreamOptions);
  await repo.mirror(upstream, options);
  for (const packages of lists.slice(1)) {
    await repo.mirror(await upstream.write(packages, upstreamOptions), options);
  }
  return upstream;
}
