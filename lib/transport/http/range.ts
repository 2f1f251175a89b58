import type { ReplyHead } from "./reply.ts";

export interface TailRange {
  readonly offset: number;
  readonly size?: number;
}

/** The reply's range, unless it is malformed or stops short of the file's end. */
export function tailRange({ headers }: ReplyHead): TailRange | undefined {
  const parts = /^bytes (\d{1,15})-(\d{1,15})\/(\d{1,15}|\*)$/i.exec(
    headers.get("content-range") ?? "",
  );
  if (!parts) return undefined;
  const offset = Number(parts[1]);
  const size = Number(parts[2]) + 1;
  if (parts[3] === "*") return { offset };
  return size === Number(parts[3]) ? { offset, size } : undefined;
}
