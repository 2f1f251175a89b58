// Keys that openssl keeps, standing in for a KMS.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { which } from "./judges.ts";
import { succeed } from "./run.ts";
import { scratch } from "./scratch.ts";

const KINDS = {
  "RSA": ["RSA", "-pkeyopt", "rsa_keygen_bits:3072"],
  "RSA-1024": ["RSA", "-pkeyopt", "rsa_keygen_bits:1024"],
  "Ed25519": ["Ed25519"],
  "Ed448": ["Ed448"],
};

/** `kind` is one of KINDS or a curve. `command` signs the digest on its standard input. */
export async function opensslKey(kind = "P-256") {
  const [secretFile, publicFile] = ["secret.pem", "public.pem"].map((name) =>
    join(scratch(), name)
  );
  const algorithm = KINDS[kind] ?? ["EC", "-pkeyopt", `ec_paramgen_curve:${kind}`];
  await succeed("openssl", ["genpkey", "-out", secretFile, "-algorithm", ...algorithm]);
  await succeed("openssl", ["pkey", "-in", secretFile, "-pubout", "-out", publicFile]);
  const sign = `${which("openssl")} pkeyutl -sign -inkey ${secretFile}`;
  // For Ed25519, openssl has to know the size of its input.
  const digest = `${secretFile}.digest`;
  const command = kind === "Ed25519"
    ? `${which("cat")} >${digest} && ${sign} -rawin -in ${digest}`
    : `${sign} -pkeyopt digest:$APTBOX_HASH`;
  return { secretFile, publicFile, pem: readFileSync(publicFile, "utf8"), command };
}
