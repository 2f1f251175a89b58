import { tmpdir } from "node:os";
import { platform } from "node:process";
import { AptboxError } from "../../base/errors.ts";
import type { Context } from "../../remote/options.ts";

/** Runs the commands of one `APT::Update::` list. The first that fails ends it and is returned. */
export async function runHooks(
  list: "Pre-Invoke" | "Post-Invoke-Success" | "Post-Invoke",
  { config, env = {}, signal }: Context,
): Promise<AptboxError[]> {
  const setting = `APT::Update::${list}`;
  for (const command of config.list(setting).filter((command) => command !== "")) {
    const { spawn } = await import("node:child_process");
    const cwd = platform === "win32" ? tmpdir() : "/tmp";
    const failure = await new Promise<string | undefined>((resolve) => {
      spawn(command, { shell: true, stdio: "inherit", cwd, env, signal })
        .on("error", (error) => resolve(error.message))
        .on("exit", (status, by) => resolve(status === 0 ? undefined : `status ${status ?? by}`));
    });
    signal?.throwIfAborted();
    if (failure === undefined) continue;
    return [
      new AptboxError("hook", `Problem executing scripts ${setting} '${command}': ${failure}`),
    ];
  }
  return [];
}
