import { existsSync } from "node:fs";
import { join } from "node:path";
import { Shell } from "./shell.ts";
import { writeSmallPackages } from "./small-packages.ts";

/** Their closure on a bare system is the real corpus: about 290 packages and 170 MB. */
const REAL_PACKAGES =
  "aptly apt-utils build-essential debmirror dpkg-dev git nginx-light python3-debian reprepro";

export type CorpusName = "real" | "6k" | "63k";

/** Builds each corpus once and keeps it. Real data is fetched by the machine's own apt. */
export class Corpora {
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
  }

  /** A folder of packages. */
  packages(name: CorpusName): string {
    if (name !== "real") return this.small(name === "6k" ? 6000 : 63_000);
    return this.#built("real", "packages", (shell) =>
      shell.run(`
        mkdir -p packages/partial
        apt-get -qq install --download-only -o Dir::State::status=/dev/null -o Dir::Cache="$PWD" \\
          -o Dir::Cache::Archives=packages -o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=1 ${REAL_PACKAGES}
        rmdir packages/partial`));
  }

  /** The largest Packages file that apt holds. */
  index(): string {
    return this.#built("index", "Packages", (shell) =>
      shell.run(`
        largest=$(apt-get indextargets --format '$(FILENAME)' 'Identifier: Packages' | xargs ls -S | sed -n 1p)
        /usr/lib/apt/apt-helper cat-file "$largest" > Packages`));
  }

  /** A folder of small packages. Those of different `suffix` have different names. */
  small(count: number, suffix = ""): string {
    return this.#built(
      `small-${count}${suffix}`,
      "packages",
      (shell) => writeSmallPackages(shell, this.index(), count, suffix),
    );
  }

  /** The index, and a next state with every 300th package upgraded, each plain and as xz in 24 MiB blocks, as Debian has it. */
  indexStates(): string {
    return this.#built("index-states", ".", (shell) =>
      shell.run(`
        mkdir old new
        cp "$INDEX" old/Packages
        perl -00 -pe 's/^Version: .*/$&+b9/m, s/^(MD5sum|SHA256): \\K.*/reverse $&/mge unless $. % 300' "$INDEX" > new/Packages
        printf '%s\\n' old/Packages new/Packages | xargs -n1 xz -6 -T2 -k`), {
      INDEX: this.index(),
    });
  }

  /**
   * The same two states, plain, as gzip and as xz. Each package's size and hashes are those of a
   * stand-in, which holds the path of its URL below `/stand-ins/`.
   */
  standInStates(): string {
    return this.#built("stand-in-states", ".", (shell) =>
      shell.run(`
        for state in old new; do
          mkdir $state
          perl -00 -MDigest::MD5=md5_hex -MDigest::SHA=sha256_hex -pe '
            s/^Filename: .*\\K(?=_[^_\\n]*$)/+b9/m if /^Version: .*\\+b9$/m;
            $file = "/stand-ins/" . (/^Filename: (.*)/m)[0];
            s/^Size: \\K.*/length $file/me;
            s/^MD5sum: \\K.*/md5_hex $file/me;
            s/^SHA256: \\K.*/sha256_hex $file/me' "$STATES/$state/Packages" > $state/Packages
          gzip -k $state/Packages
          xz -6 -T2 -k $state/Packages
        done`), { STATES: this.indexStates() });
  }

  /** Two suites of three components, each with two architectures and a translation, plain and as xz. */
  suites(): string {
    return this.#built("suites", "dists", (shell) =>
      shell.run(`
        fill() {
          mkdir -p dists/$1/{binary-amd64,binary-i386,i18n}
          perl -00 -ne "print unless \\$. % $2" "$INDEX" > dists/$1/binary-amd64/Packages
          sed 's/amd64/i386/' dists/$1/binary-amd64/Packages > dists/$1/binary-i386/Packages
          grep -E '^(Package:|Description|$)' dists/$1/binary-amd64/Packages |
            sed 's/^Description:/Description-en:/' > dists/$1/i18n/Translation-en
        }
        fill stable/main 10; fill stable/contrib 200; fill stable/non-free 80
        fill stable-updates/main 300; fill stable-updates/contrib 9000; fill stable-updates/non-free 5000
        find dists -type f | xargs xz -k`), {
      INDEX: this.index(),
    });
  }

  /**
   * The index for each of Debian 12's nine architectures, plain and as xz. The `all` packages are
   * shared, as in Debian, and every package's size and hash are those of the file `package`.
   */
  nineArchitectures(): string {
    return this.#built("nine-architectures", ".", (shell) =>
      shell.run(`
        echo 'a package' > package
        export SIZE=$(stat -c %s package) SHA256=$(sha256sum < package | cut -c-64)
        for ARCH in amd64 arm64 armel armhf i386 mips64el mipsel ppc64el s390x; do
          mkdir -p main/binary-$ARCH
          ARCH=$ARCH perl -pe 's/^Architecture: \\K(?!all$).*/$ENV{ARCH}/;
            s/^Filename: .*_\\K(?!all\\.deb)[^_\\n]*$/$ENV{ARCH}.deb/; s/^MD5sum: .*\\n//;
            s/^Size: \\K.*/$ENV{SIZE}/; s/^SHA256: \\K.*/$ENV{SHA256}/' "$INDEX" > main/binary-$ARCH/Packages
          xz -1 -T2 -k main/binary-$ARCH/Packages
        done`), { INDEX: this.index() });
  }

  #built(
    name: string,
    result: string,
    build: (shell: Shell) => void,
    variables: Record<string, string> = {},
  ): string {
    const folder = join(this.#folder, name);
    if (!existsSync(join(folder, "complete"))) {
      console.error(`building the corpus ${name}`);
      const shell = new Shell(folder, variables);
      build(shell);
      shell.write("complete", "");
    }
    return join(folder, result);
  }
}
