import type { Corpora, CorpusName } from "../corpora.ts";
import type { Job, ManySuitesJob, Side } from "../job.ts";
import type { Shell } from "../shell.ts";

const PUBLISH = '"$APTBOX" publish -qq --key "$KEYS/secret.asc"';
const PROMOTE = '"$APTBOX" promote -qq --key "$KEYS/secret.asc"';
/** Enough for every run of both kinds to add a package of its own. */
const SPARE_PACKAGES = 200;

/** Prints a repository's packages and paths, if its signature is good. */
export function summary(repository: string, suite = "stable"): string {
  return `cd ${repository}/dists/${suite}
    gpgv -q --keyring "$KEYS/public.gpg" InRelease
    zcat main/binary-amd64/Packages.gz | grep -E '^(Package|Version|MD5sum|SHA256):' | sort
    zcat main/Contents-amd64.gz | sed -E 's/\\s+\\S+$//' | sort -u`;
}

export function firstPublish(shell: Shell, packages: string): Side {
  shell.link("in", packages);
  return { reset: "rm -rf ours", timed: `${PUBLISH} ours in/`, result: summary("ours") };
}

const BY_HAND: Side = {
  reset: "rm -rf peer",
  timed: `(mkdir -p peer/dists/stable/main/binary-amd64 && cp -r in/ peer/pool && cd peer
    main=dists/stable/main
    apt-ftparchive --no-sha1 --no-sha512 packages pool | tee $main/binary-amd64/Packages | gzip > $main/binary-amd64/Packages.gz
    apt-ftparchive contents pool | gzip > $main/Contents-amd64.gz
    apt-ftparchive release dists/stable > Release && mv Release dists/stable && cd dists/stable
    gpg -q --clearsign -o InRelease Release && gpg -q -ab -o Release.gpg Release)`,
  result: summary("peer"),
};

function firstPublishJob(corpus: CorpusName, goal: number): Job {
  return {
    name: `publish-${corpus}`,
    title: `first \`publish\`, ${corpus}`,
    peer: "apt-ftparchive, cp, gzip, gpg",
    goal,
    writes: true,
    setUp: (shell, corpora) => ({
      ours: firstPublish(shell, corpora.packages(corpus)),
      peer: BY_HAND,
    }),
  };
}

/** A reset script that puts a package not yet added at NAME.deb. */
function nextSpare(shell: Shell, corpora: Corpora, name: string): string {
  shell.link(`${name}.spares`, corpora.small(SPARE_PACKAGES, "x"));
  shell.run(`find ${name}.spares/ -name '*_amd64.deb' | sort > ${name}.queue`);
  return `cp "$(sed -n 1p ${name}.queue)" ${name}.deb && sed -i 1d ${name}.queue`;
}

/** Adds a package to a repository that is already there. */
export function addOneTo(shell: Shell, corpora: Corpora, repository: string): Side {
  return {
    reset: nextSpare(shell, corpora, repository),
    timed: `${PUBLISH} ${repository} ${repository}.deb`,
    result: summary(repository),
  };
}

export function addOne(shell: Shell, corpora: Corpora, corpus: CorpusName): Side {
  shell.run(firstPublish(shell, corpora.packages(corpus)).timed);
  return addOneTo(shell, corpora, "ours");
}

function repreproDistribution(name: string): string {
  return `Codename: ${name}\nComponents: main\nArchitectures: amd64\n` +
    "Contents: percomponent nocompatsymlink .gz\nSignWith: yes\n";
}

/** Gives reprepro the packages of `in/`, in `stable` and in each of the `snapshots`. */
function repreproAddOne(shell: Shell, corpora: Corpora, snapshots: readonly string[] = []): Side {
  const reprepro = "reprepro -s -b peer";
  const include = `${reprepro} -C main includedeb stable`;
  const distributions = ["stable", ...snapshots].map(repreproDistribution);
  shell.write("peer/conf/distributions", distributions.join("\n"));
  shell.run(`find in/ -name '*.deb' | xargs ${include}`);
  // The snapshots are not exported: `includedeb stable` opens no other distribution's indexes.
  for (const name of snapshots) {
    shell.run(`${reprepro} --export=silent-never copymatched ${name} stable '*'`);
  }
  return {
    reset: nextSpare(shell, corpora, "peer"),
    timed: `${include} peer.deb`,
    result: summary("peer"),
  };
}

const addOneJob: Job = {
  name: "add-one",
  title: "add one package to 6k",
  peer: "reprepro",
  goal: 4,
  writes: true,
  setUp: (shell, corpora) => ({
    ours: addOne(shell, corpora, "6k"),
    peer: repreproAddOne(shell, corpora),
  }),
};

const addOneBesideSuitesJob: ManySuitesJob = {
  name: "add-one-beside-40",
  title: "add one package beside 40 promoted suites of 6,000 packages",
  peer: "reprepro",
  goal: 4,
  costGoal: 1.3,
  writes: true,
  setUp(shell, corpora) {
    const snapshots = Array.from({ length: 40 }, (_, i) => `snapshot-${i + 1}`);
    const ours = addOne(shell, corpora, "6k");
    shell.run("cp -a ours alone");
    for (const name of snapshots) shell.run(`${PROMOTE} ours --from stable --to ${name}`);
    return {
      ours,
      alone: addOneTo(shell, corpora, "alone"),
      peer: repreproAddOne(shell, corpora, snapshots),
    };
  },
};

export const PUBLISHING_JOBS: readonly Job[] = [
  firstPublishJob("real", 1.7),
  firstPublishJob("6k", 2),
  addOneJob,
];

export const MANY_SUITES_JOBS: readonly ManySuitesJob[] = [addOneBesideSuitesJob];
