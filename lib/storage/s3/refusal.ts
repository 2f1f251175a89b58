import { AptboxError } from "../../base/errors.ts";
import { decodeText } from "../../base/text.ts";
import type { Reply } from "./exchange.ts";
import { textOf } from "./xml.ts";

/** An error reply. A reply to HEAD has no body, and so no code. */
export interface Refusal {
  readonly status: number;
  readonly code: string | undefined;
  readonly message: string | undefined;
  /** The bucket's region, if the request was signed for another. */
  readonly region: string | undefined;
}

/** The store was reached, and would not do what was asked. */
export class RefusalError extends AptboxError {}

const PASSING_STATUS = new Set([408, 409, 429, 500, 502, 503, 504]);
const PASSING_CODES =
  /^(InternalError|SlowDown|ServiceUnavailable|RequestTimeout|RequestTimeTooSkewed|IncompleteBody|BadDigest|XAmzContentSHA256Mismatch)$/;

const KEYS_HINT = "Check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_SESSION_TOKEN.";
const RIGHTS_HINT = "Check the AWS_* credentials. They need s3:ListBucket, s3:GetObject, " +
  "s3:PutObject, s3:DeleteObject and s3:AbortMultipartUpload.";

/** What went wrong, if anything. A POST or a copy can get an error in the body of a 200 reply. */
export function refusalIn(method: string, { status, body }: Reply): Refusal | undefined {
  if (status < 300 && method === "GET") return undefined;
  const xml = decodeText(body.subarray(0, 65536));
  if (status < 300 && !xml.includes("<Error")) return undefined;
  const code = textOf(xml, "Code");
  const region = code === "AuthorizationHeaderMalformed" ? textOf(xml, "Region") : undefined;
  return { status, code, message: textOf(xml, "Message")?.slice(0, 300), region };
}

export function mayPass({ status, code }: Refusal): boolean {
  return PASSING_STATUS.has(status) || PASSING_CODES.test(code ?? "");
}

export function refusalError(refusal: Refusal, file: string): AptboxError {
  const { status, code, message } = refusal;
  if (code === "NoSuchBucket") {
    return new AptboxError("not-found", "the bucket does not exist", {
      file,
      hint: "Create it first, or check AWS_ENDPOINT_URL.",
    });
  }
  const reason = `the store answered ${status}${code ? ` ${code}` : ""}${
    message ? `: ${message}` : ""
  }`;
  const unsupported = status === 501 || code === "NotImplemented";
  return new RefusalError(unsupported ? "unsupported" : "network", reason, {
    file,
    hint: hintFor(refusal),
  });
}

function hintFor(refusal: Refusal): string | undefined {
  const { status, code = "" } = refusal;
  if (mayPass(refusal)) return "Run the command again later.";
  if (/Token|AccessKey|Signature/.test(code)) return KEYS_HINT;
  if (status === 401 || status === 403) return RIGHTS_HINT;
  const misdirected = (status >= 300 && status < 400) || code === "AuthorizationHeaderMalformed";
  return misdirected ? "Check AWS_REGION and AWS_ENDPOINT_URL." : undefined;
}
