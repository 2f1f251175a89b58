import process from "node:process";
import { fileURLToPath } from "node:url";
import type { Corpora } from "../corpora.ts";
import type { Job, Race, Side } from "../job.ts";
import type { Shell } from "../shell.ts";
import { addOneTo, firstPublish, summary } from "./publishing.ts";

/** A job that aptbox alone runs, on a new suite and on one that has had many states. */
export interface AgeJob {
  readonly name: string;
  readonly title: string;
  readonly writes: boolean;
  /** How many times as long as `young` we allow `old` to take. */
  readonly costGoal: number;
  /** The repositories are in folders of the sides' names. */
  setUp(shell: Shell, corpora: Corpora): { readonly young: Side; readonly old: Side };
}

/** Steps whose cost in disk space is measured. */
export interface DiskJob {
  readonly name: string;
  readonly title: string;
  readonly goal: string;
  /** Makes the repository `ours`, and returns the script that makes it grow. */
  setUp(shell: Shell, corpora: Corpora): string;
}

export const STATES = 2000;
const SNAPSHOTS = 40;
const SNAPSHOT = '"$APTBOX" snapshot -qq ours';

function ageJob(name: string, title: string, packages: number): AgeJob {
  return {
    name,
    title,
    writes: true,
    costGoal: 1.3,
    setUp(shell, corpora) {
      shell.link("bun", process.execPath);
      shell.link("age-suite.ts", fileURLToPath(new URL("../age-suite.ts", import.meta.url)));
      shell.run(`${firstPublish(shell, corpora.small(packages)).timed}
        mv ours young && cp -a young old
        ./bun age-suite.ts young "$KEYS/secret.asc" 1
        ./bun age-suite.ts old "$KEYS/secret.asc" ${STATES - 1}`);
      const [{ state }] = JSON.parse(shell.run('"$APTBOX" log old --json'));
      if (state !== STATES) throw new Error(`${name}: the suite has ${state} states`);
      return { young: addOneTo(shell, corpora, "young"), old: addOneTo(shell, corpora, "old") };
    },
  };
}

/** Each run takes a snapshot of a new name, which is in the file `nameFile`. */
function snapshotSide(shell: Shell, nameFile: string, timed: string, result: string): Side {
  shell.write(nameFile, "0");
  const name = `name=s$(< ${nameFile})`;
  return {
    reset: `echo $(($(< ${nameFile}) + 1)) > ${nameFile}`,
    timed: `${name}\n${timed}`,
    result: `${name}\n${result}`,
  };
}

const snapshotJob: Job = {
  name: "history-snapshot",
  title: "`snapshot`, 6k",
  peer: "aptly",
  goal: 10,
  writes: true,
  setUp(shell, corpora) {
    const flags = "-batch -skip-bz2 -architectures=amd64";
    // With the packages published once, aptly has its pool linked and their file lists cached.
    shell.run(`${firstPublish(shell, corpora.packages("6k")).timed}
      aptly repo create stable && aptly repo add stable in/
      aptly publish repo ${flags} -distribution=stable stable`);
    const peer = `aptly snapshot create $name from repo stable > log
      aptly publish snapshot ${flags} -distribution=$name $name > log`;
    return {
      ours: snapshotSide(
        shell,
        "ours.count",
        `${SNAPSHOT} $name > log`,
        summary("ours", "stable/$name"),
      ),
      peer: snapshotSide(
        shell,
        "peer.count",
        peer,
        // aptly's Contents has a heading, "FILE LOCATION".
        `(${summary(".aptly/public", "$name")}) | grep -vx FILE`,
      ),
    };
  },
};

/** Both tools mirror each state of the index in turn, and take the snapshots `old` and `new`. */
function mirrorBothStates(shell: Shell, corpora: Corpora): void {
  shell.link("states", corpora.standInStates());
  const keyring = '"$KEYS/public.gpg"';
  for (const state of ["old", "new"]) {
    shell.run(`rm -rf stand-ins && mkdir -p stand-ins/dists/stable/main && cd stand-ins/dists/stable
      cp -r ../../../states/${state} main/binary-amd64
      apt-ftparchive --no-sha1 --no-sha512 -o APT::FTPArchive::Release::Codename=stable \\
        -o APT::FTPArchive::Release::Components=main -o APT::FTPArchive::Release::Architectures=amd64 \\
        release . > ../Release
      gpg -q --clearsign -o InRelease ../Release
      rm main/binary-amd64/Packages`);
    if (state === "old") {
      shell.run(`aptly mirror create -keyring=${keyring} stable "$URL/stand-ins" stable`);
    }
    shell.run(`"$APTBOX" mirror -qq "$URL/stand-ins" ours --suite stable --keyring ${keyring}
      ${SNAPSHOT} ${state}
      aptly mirror update -keyring=${keyring} -skip-existing-packages stable > log
      aptly snapshot create ${state} from mirror stable`);
  }
}

/** Each side's result is the name, architecture and two versions of every package that differs. */
function diffRace(from: string, to: string): Race {
  return {
    ours: {
      timed: `"$APTBOX" diff -qq ours --from ${from} --to ${to} > ours.diff || test $? = 1`,
      result: "awk '{ print $2, $6, $3, $5 }' ours.diff | sort",
    },
    peer: {
      timed: "aptly snapshot diff old new > peer.diff",
      result: "awk 'NR > 1 { print $4, $2, $6, $8 }' peer.diff | sort",
    },
  };
}

function diffJob(name: string, title: string, from: string, to: string): Job {
  return {
    name,
    title,
    peer: "aptly",
    goal: 1,
    writes: false,
    setUp(shell, corpora) {
      mirrorBothStates(shell, corpora);
      return diffRace(from, to);
    },
  };
}

/** `between` makes the script that runs before each snapshot. */
function diskJob(
  name: string,
  title: string,
  goal: string,
  between: (shell: Shell, corpora: Corpora) => string,
): DiskJob {
  return {
    name,
    title,
    goal,
    setUp(shell, corpora) {
      shell.run(firstPublish(shell, corpora.packages("6k")).timed);
      return `for number in $(seq ${SNAPSHOTS}); do
          ${between(shell, corpora)}
          ${SNAPSHOT} s$number
        done
        "$APTBOX" prune -qq ours --grace 0
        test "$(find ours/dists/stable/s*/InRelease | wc -l)" = ${SNAPSHOTS}`;
    },
  };
}

function addOneScript(shell: Shell, corpora: Corpora): string {
  const { reset, timed } = addOneTo(shell, corpora, "ours");
  return `${reset}\n${timed}`;
}

export const HISTORY_JOBS: readonly Job[] = [
  snapshotJob,
  diffJob("history-diff-states", "`diff` of two states, index", "stable@1", "stable@2"),
  diffJob("history-diff-snapshots", "`diff` of two snapshots, index", "stable/old", "stable/new"),
];

export const AGE_JOBS: readonly AgeJob[] = [
  ageJob("history-age-20", "add one package to 20", 20),
  ageJob("history-age-6k", "add one package to 6k", 6000),
];

export const DISK_JOBS: readonly DiskJob[] = [
  diskJob("history-disk-same", "40 snapshots of 6k, of one state", "under 20 MB", () => ""),
  diskJob("history-disk-changing", "40 snapshots of 6k, a package apart", "", addOneScript),
];
