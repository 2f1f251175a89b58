import { printable } from "./terminal.ts";

/** Lines of columns that are padded to their widest cell. */
export function table(rows: readonly (readonly string[])[]): string {
  const widths = rows.reduce<number[]>(
    (widths, row) => row.map((cell, i) => Math.max(cell.length, widths[i] ?? 0)),
    [],
  );
  const lines = rows.map((row) => row.map((cell, i) => cell.padEnd(widths[i])).join("  "));
  return printable(lines.map((line) => `${line.trimEnd()}\n`).join(""));
}

export function packageLine(
  entry: { name: string; version: string; architecture: string; variant?: string },
): string {
  return `${entry.name} ${entry.version} ${entry.variant ?? entry.architecture}`;
}
