import process from "node:process";
import { runCommandLine } from "./run.ts";

// A compiled program finds the name of the link that started it in argv0; a script, in argv[1].
const calledAs = /apt-[a-z]+(\.exe)?$/i.test(process.argv0) ? process.argv0 : process.argv[1];
process.exit(await runCommandLine(calledAs, process.argv.slice(2)));
