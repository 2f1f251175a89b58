import { FetchError, isRefusedLogin } from "../transport/fetch-error.ts";
import type { Missing } from "../transport/request.ts";

/** S3 answers 403 for a key that it does not have, and the next form may well be there. */
export async function refusalAsMissing<Reply>(reply: Promise<Reply>): Promise<Reply | Missing> {
  try {
    return await reply;
  } catch (error) {
    if (!isFileDenied(error)) throw error;
    return { status: "missing", uri: error.file ?? "", reason: error.reason };
  }
}

/** Whether the server will not give this file, and may give the next. */
export function isFileDenied(error: unknown): error is FetchError {
  if (isRefusedLogin(error)) return false;
  return error instanceof FetchError && !error.transient && Boolean(error.httpStatus);
}
