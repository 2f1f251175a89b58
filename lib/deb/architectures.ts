import { words } from "../base/text.ts";
import { quoted } from "./stanza-fault.ts";

/** `dpkg-architecture -L` in Debian 12 or 13 lists each processor, alone or after a system. */
const PROCESSORS = words(`
  alpha amd64 arc arm arm64 armeb avr32 hppa i386 ia64 loong64 m32r m68k mips mips64 mips64el
  mips64r6 mips64r6el mipsel mipsr6 mipsr6el nios2 or1k powerpc powerpcel ppc64 ppc64el riscv64 s390
  s390x sh3 sh3eb sh4 sh4eb sparc sparc64 tilegx
`);
const SYSTEMS = words(`
  aix darwin dragonflybsd freebsd hurd kfreebsd knetbsd kopensolaris musl-linux netbsd openbsd
  solaris uclibc-linux uclinux
`);
const OTHERS = words(`
  all arm64ilp32 armel armhf mipsn32 mipsn32el mipsn32r6 mipsn32r6el powerpcspe x32 freebsd-riscv
  kfreebsd-armhf mint-m68k musl-linux-armhf uclibc-linux-armel uclinux-armel
`);

/** What uname, RPM, Go, Node.js and others call Debian's architectures. */
const OTHER_NAMES: Readonly<Record<string, string>> = {
  all: "noarch none universal independent",
  amd64: "x86-64 x8664 x64 intel64 em64t",
  i386: "386 486 586 686 i486 i586 i686 x86 x86-32 ia32",
  arm64: "aarch64 armv8 arm64v8 arm64-v8a",
  armhf: "armv7 armv7l armv7h armv7hl armv7a arm7 arm32v7 armhfp",
  armel: "armv5 armv5l armv5tel armv5tejl arm5",
  ppc64el: "ppc64le powerpc64le",
  ppc64: "powerpc64",
  powerpc: "ppc",
  mipsel: "mipsle",
  mips64el: "mips64le",
  loong64: "loongarch64",
  riscv64: "riscv64gc rv64",
};

/** A sentence about an architecture that no Debian has, or undefined for one that some has. */
export function architectureDoubt(architecture: string): string | undefined {
  if (isDebianArchitecture(architecture)) return undefined;
  const doubt = `no Debian has the architecture ${quoted(architecture)}, ` +
    "so no client will see the package";
  const meant = likelyName(architecture);
  return meant ? `${doubt}; Debian's name is ${meant}` : doubt;
}

export function isDebianArchitecture(name: string): boolean {
  if (OTHERS.includes(name) || PROCESSORS.includes(name)) return true;
  const dash = name.lastIndexOf("-");
  return dash > 0 && SYSTEMS.includes(name.slice(0, dash)) &&
    PROCESSORS.includes(name.slice(dash + 1));
}

function likelyName(architecture: string): string | undefined {
  const name = architecture.toLowerCase().replaceAll("_", "-").replace(/^linux-/, "");
  if (isDebianArchitecture(name)) return name;
  return Object.keys(OTHER_NAMES).find((debian) => words(OTHER_NAMES[debian]).includes(name));
}
