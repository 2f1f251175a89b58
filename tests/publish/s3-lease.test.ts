import assert from "node:assert/strict";
import { publish } from "../../lib/publish/publish.ts";
import { removePackages } from "../../lib/publish/remove.ts";
import { s3Test } from "../storage/s3-setup.ts";
import { s3Error } from "../support/mock-s3.ts";
import { debs } from "../support/repository.ts";

const RELEASE = "r/dists/stable/Release";
const PACKAGES = "r/dists/stable/main/binary-amd64/Packages";

async function published(s3) {
  const messages = [], onEvent = ({ message }) => message && messages.push(message);
  const options = { repository: "s3://bucket/r", env: s3.env, signer: "unsigned", onEvent };
  await publish({ ...options, paths: debs("aa 1", "bb 1") });
  return { options, messages };
}

s3Test("a removal that went through just before its lease was lost succeeds", async (s3) => {
  const { options, messages } = await published(s3);
  s3.intercept = (call) => {
    if (call.method !== "PUT" || call.key !== RELEASE) return;
    s3.intercept = undefined;
    call.perform();
    // The reply is lost, and another writer signs the suite again.
    s3.put(RELEASE, s3.text(RELEASE).replace(/^Date: .*/m, "Date: Mon, 01 Jan 2024 00:00:00 UTC"));
    return "drop";
  };
  await removePackages({ ...options, packages: ["aa"] });
  assert.match(messages.join(), /starting again/);
  assert.deepEqual(s3.text(PACKAGES).match(/^Package: .*/gm), ["Package: bb"]);
});

s3Test("a fault in the clean-up after the switch does not fail the change", async (s3) => {
  const { options, messages } = await published(s3);
  s3.intercept = ({ method }) => method === "DELETE" ? s3Error(400, "InvalidRequest") : undefined;
  const { suites } = await removePackages({ ...options, packages: ["aa"] });
  assert.deepEqual([suites[0].written, suites[0].removed.length], [true, 1]);
  assert.match(messages.join(), /the change is made/);
});
