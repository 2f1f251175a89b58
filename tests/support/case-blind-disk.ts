import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { withFaultyFolders } from "./faulty-storage.ts";

/** Runs `work` as on macOS or Windows: a name keeps its first spelling, and any case finds it. */
export function withCaseBlindDisk(work) {
  return withFaultyFolders(caseBlind, work);
}

function entriesOf(folder) {
  return existsSync(folder) && statSync(folder).isDirectory() ? readdirSync(folder) : [];
}

function caseBlind(inner) {
  /** The spellings of writes that may not have reached the disk yet, by lower-case path. */
  const claimed = new Map();

  function spelled(path, { isWrite = false } = {}) {
    const parts = [];
    for (const given of path.split("/")) {
      const key = [...parts, given].join("/").toLowerCase();
      const entries = entriesOf(join(inner.location, ...parts));
      const stored = entries.find((name) => name.toLowerCase() === given.toLowerCase());
      const name = stored ?? claimed.get(key) ?? given;
      if (isWrite) claimed.set(key, name);
      parts.push(name);
    }
    return parts.join("/");
  }

  function written({ path, content }) {
    const source = content?.copyOf ? { copyOf: spelled(content.copyOf) } : content;
    return { path: spelled(path, { isWrite: content !== undefined }), content: source };
  }

  async function* below(folder, files) {
    for await (const file of files) {
      yield { ...file, path: folder + file.path.slice(folder.length) };
    }
  }

  return {
    read: (path) => inner.read(spelled(path)),
    probe: (path, expected) => inner.probe(spelled(path), expected),
    async stat(path) {
      const file = await inner.stat(spelled(path));
      return file && { ...file, path };
    },
    list: (folder) => below(folder, inner.list(spelled(folder))),
    walk: (folder, enter) => below(folder, inner.walk(spelled(folder), enter)),
    add(path, content) {
      const file = written({ path, content });
      return inner.add(file.path, file.content);
    },
    commit: (replacements) => inner.commit(replacements.map(written)),
    delete: (paths) => inner.delete(paths.map((path) => spelled(path))),
  };
}
