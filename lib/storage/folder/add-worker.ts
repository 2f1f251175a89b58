// Stores small files, whose cost is all in system calls, while the main thread fetches the next.
import { renameSync } from "node:fs";
import { serveParent } from "../../threads/workers.ts";
import { removeQuietly } from "../../fs/atomic-file.ts";
import { ConfinedRoot } from "../../fs/confined-root.ts";
import type { AddReply, AddRequest, SmallFile } from "./add-helper.ts";
import { Scratch } from "./scratch.ts";
import { syncFileSystem } from "./syncfs.ts";

/** Syncing after this many files, while more still arrive, leaves little for the commit's own sync. */
const SYNC_EVERY = 1000;

let unsynced = 0;
let place: { root: ConfinedRoot; scratch: Scratch } | undefined;

serveParent<AddRequest, AddReply>(({ location, scratchFolder, files }, reply) => {
  const changedFolders: string[] = [];
  function add({ path, source }: SmallFile): string | undefined {
    let staged: string | undefined;
    try {
      place ??= { root: new ConfinedRoot(location), scratch: new Scratch(scratchFolder) };
      staged = place.scratch.stageSmall(source);
      const target = place.root.makeFreeEntry(path, (folder) => changedFolders.push(folder));
      if (target !== undefined) {
        renameSync(staged, target);
        return target;
      }
    } catch {
      // The main thread tries again, and deals with the fault or reports it.
    }
    if (staged !== undefined) removeQuietly(staged);
    return undefined;
  }
  reply({ targets: files.map(add), changedFolders });
  unsynced += files.length;
  if (unsynced < SYNC_EVERY) return;
  unsynced = 0;
  syncFileSystem(scratchFolder);
});
