import { AptboxError } from "../../lib/base/errors.ts";
import { FolderStorage } from "../../lib/storage/folder/folder-storage.ts";

const CALLS = ["read", "stat", "probe", "add"];

/**
 * Wraps a storage so that its operation number `failAt` (from 0) throws, and every later one too,
 * as if the process had died there. With `once`, only that one throws. Each file of a commit or a
 * deletion is an operation of its own, so a fault can fall between any two of them. `operations`
 * lists what was tried, and `failed` tells whether the fault was reached.
 */
export function faultyStorage(inner, { failAt = Infinity, once = false } = {}) {
  const storage = { location: inner.location, operations: [], failed: false };

  function step(name, path) {
    const index = storage.operations.push(`${name} ${path}`) - 1;
    if (once ? index !== failAt : index < failAt) return;
    storage.failed = true;
    throw new AptboxError("io", `injected fault at ${name} ${path}`, { file: inner.location });
  }

  /** Performs the items that come before the fault. */
  async function batch(name, items) {
    let count = 0;
    try {
      for (const item of items) {
        step(name, item.path ?? item);
        count++;
      }
    } finally {
      if (count > 0 || items.length === 0) await inner[name](items.slice(0, count));
    }
  }

  for (const name of CALLS) {
    storage[name] = async (path, ...rest) => {
      step(name, path);
      return await inner[name](path, ...rest);
    };
  }
  return Object.assign(storage, {
    async *list(folder) {
      step("list", folder);
      yield* inner.list(folder);
    },
    async *walk(folder, enter) {
      step("walk", folder);
      yield* inner.walk(folder, enter);
    },
    exclusive: (work) => inner.exclusive(work),
    commit: (replacements) => batch("commit", replacements),
    delete: (paths) => batch("delete", paths),
    partialFolder: inner.partialFolder?.bind(inner),
  });
}

/**
 * Calls `attempt(wrap)` with a fault at the first operation, then the second, and so on, until one
 * attempt gets through unharmed. `wrap(storage)` gives the faulty storage. Returns the number of
 * faults.
 */
export async function atEveryFault(attempt, { once = false } = {}) {
  for (let failAt = 0;; failAt++) {
    const wrapped = [];
    await attempt((inner) => {
      wrapped.push(faultyStorage(inner, { failAt, once }));
      return wrapped.at(-1);
    });
    if (!wrapped.some(({ failed }) => failed)) return failAt;
  }
}

/** Runs `work` with `wrap` around every folder storage, for jobs that open their own. */
export async function withFaultyFolders(wrap, work) {
  const { prototype } = FolderStorage, names = [...CALLS, "list", "walk", "commit", "delete"];
  const originals = Object.fromEntries(names.map((name) => [name, prototype[name]]));
  const wrapped = new WeakMap();
  for (const name of names) {
    prototype[name] = function (...args) {
      if (!wrapped.has(this)) {
        const bound = names.map((name) => [name, originals[name].bind(this)]);
        wrapped.set(this, wrap({ location: this.location, ...Object.fromEntries(bound) }));
      }
      return wrapped.get(this)[name](...args);
    };
  }
  try {
    return await work();
  } finally {
    Object.assign(prototype, originals);
  }
}
