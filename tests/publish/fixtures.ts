import assert from "node:assert/strict";
import { join } from "node:path";
import { listPackages } from "../../lib/history/list.ts";
import { publish } from "../../lib/publish/publish.ts";
import { debs, signingKey, textOf, treeOf } from "../support/repository.ts";
import { scratch } from "../support/scratch.ts";

export const key = await signingKey();

/** A place for a repository, with short ways to fill and read it. */
export function newRepository(defaults = {}) {
  const path = join(scratch(), "repo"), messages = [];
  const onEvent = (event) => event.message && messages.push(event.message);
  const options = { repository: path, signer: key.signer, onEvent, ...defaults };
  return {
    path,
    options,
    messages,
    publish: (more = {}) => publish({ ...options, ...more }),
    add: (specs, more = {}) => publish({ ...options, paths: debs(...specs), ...more }),
    text: (file) => textOf(path, file),
    tree: () => treeOf(path),
    async names(suite) {
      return (await listPackages({ repository: path, suite })).map(({ name, version }) =>
        `${name} ${version}`
      );
    },
    /** Asserts that `action` fails with this code and these words, and changes no file. */
    async refuses(action, code, words = /./) {
      const before = treeOf(path);
      await assert.rejects(action, (error) => {
        assert.equal(error.code, code, error.stack);
        assert.match(
          [error, ...error.faults].map(({ message, hint }) => `${message}\n${hint}`).join("\n"),
          words,
        );
        return true;
      });
      assert.deepEqual(treeOf(path), before);
    },
  };
}
