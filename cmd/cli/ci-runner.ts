import type { Invocation } from "./command.ts";

/** Most services set CI; the others set only a name of their own. */
const VARIABLES = [
  ...["CI", "GITHUB_ACTIONS", "GITLAB_CI", "TF_BUILD", "JENKINS_URL", "TEAMCITY_VERSION"],
  ...["BUILDKITE", "CIRCLECI", "CODEBUILD_BUILD_ID", "bamboo_buildKey"],
];

/** Call after making a key. One that ends with its job locks every client out at the next. */
export function warnIfOnRunner({ env, terminal }: Invocation, file: string): void {
  const variable = VARIABLES.find((name) => !/^(|0|false|no)$/i.test(env[name] ?? ""));
  if (!variable) return;
  terminal.message(
    "W",
    `${file} was made on a CI runner (${variable} is set), and may end with this job. Without it ` +
      "nobody can update the repository for its clients. Store it as the secret APTBOX_KEY",
  );
}
