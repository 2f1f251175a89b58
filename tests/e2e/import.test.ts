import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { aptRoot } from "../support/apt.ts";
import { httpMock } from "../support/http-mock.ts";
import { needs } from "../support/judges.ts";
import { debs, signingKey } from "../support/repository.ts";
import { aptbox, aptboxOk } from "../support/run.ts";
import { scratch } from "../support/scratch.ts";
import { upstreamArchive } from "../support/upstream.ts";

test(
  "apt installs imported packages beside our own, under our key alone",
  needs("apt-get"),
  async () => {
    const own = await signingKey();
    const upstream = await (await upstreamArchive()).write([
      {
        name: "git",
        fields: { Depends: "libc, data" },
        listed: { "Description-md5": "0".repeat(32) },
      },
      { name: "bad", listed: { Depends: "libc (>= 1" } },
      ...["libc 1", "libc 2", "data 1 all", "unrelated", "git 1.0 source"],
    ], { suite: "trixie" });
    await using server = await httpMock((_, reply) => reply.file(upstream.root));
    const repository = join(scratch(), "repo");
    const key = ["--key", own.secretFile];
    const { env } = aptRoot("");
    const paths = debs({ name: "tool", fields: { Depends: "git" } });
    await aptboxOk(["publish", repository, ...paths, ...key]);
    const command = [
      ...["import", repository, server.url, "--from", "trixie", "--to", "stable"],
      ...["--keyring", upstream.key.publicFile, ...key],
    ];
    const refused = await aptbox(command, { env });
    assert.equal(refused.status, 100);
    assert.match(refused.stderr, /bad 1\.0[^]*--exclude bad/);
    const selection = ["--include", "git", "--with-deps", "--with-sources", "--json"];
    const { stdout } = await aptboxOk([...command, ...selection], { env });
    assert.equal(JSON.parse(stdout).suites[0].added.length, 4);

    const source = `[signed-by=${own.publicFile}] copy:${repository} stable main`;
    const apt = aptRoot(`deb ${source}\ndeb-src ${source}`);
    await apt.clean("update");
    await apt.clean("install", "--yes", "--download-only", "tool");
    const archives = readdirSync(join(apt.root, "var/cache/apt/archives"));
    assert.deepEqual(archives.filter((name) => name.endsWith(".deb")).sort(), [
      ...["data_1_all.deb", "git_1.0_amd64.deb", "libc_2_amd64.deb", "tool_1.0_amd64.deb"],
    ]);
    await apt.clean("source", "--download-only", "git");
    assert.deepEqual(readdirSync(apt.downloads).sort(), ["git_1.0.dsc", "git_1.0.tar.gz"]);
    assert.match((await apt.cache("show", "git")).stdout, /It exists to be tested/);
  },
);
