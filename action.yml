name: aptbox
description: Publish a signed APT repository to a folder or to S3
branding:
  icon: package
  color: red

inputs:
  packages:
    description: >-
      Package files, folders or glob patterns, one a line or separated by spaces. With none, every
      suite is signed again.
  key:
    description: The armored secret key, from a secret. With sign-command, the key's certificate.
  sign-command:
    description: A shell command that signs a digest, for a key in a KMS or HSM.
  passphrase:
    description: The key's passphrase, if it has one. Pass it from a secret.
  repository:
    description: A folder or s3://bucket/prefix. The folder "repo" if not given.
  suite:
    description: The suite to change, or several with commas between them. "stable" if not given.
  alias:
    description: Second names for the suite, one a line. One that another suite has is moved.
  create:
    description: '"true" makes the suite or the component even with no packages.'
  component:
    description: The component to add to. "main" if not given.
  keep:
    description: Keep the newest N versions of each package; 0 for all.
  history:
    description: How long the files of earlier states stay for a rollback, such as 30d.
  skip-existing:
    description: '"true" leaves a published version alone, whatever its bytes, as a rerun needs.'
  strict:
    description: '"true" refuses a package that would get a warning.'
  origin:
    description: The Release's Origin. Choose it at the start, as clients must confirm a change.
  field:
    description: Other fields of the Release, one NAME=VALUE a line. No VALUE removes one.
  attach:
    description: Files for the Release to list, one PATH=FILE a line. No FILE removes one.
  changelogs:
    description: '"true" publishes changelogs for "apt changelog". Needs url and origin.'
  keyring-package:
    description: Keeps a package NAME-archive-keyring in the suite, which brings clients new keys.
  url:
    description: Where clients reach the repository, for the set-up lines.
  restore-from:
    description: First fetch the live repository from this URL, verified against the key.
  flags:
    description: More flags for "aptbox publish", such as --label 'Example' --pdiffs 7.
  command:
    description: >-
      Any other aptbox command line, run in place of publishing. Only key, passphrase and
      sign-command go with it.

outputs:
  repository:
    description: The folder or s3:// address that was published to.
  changed:
    description: '"true" if a new Release was written, else "false".'
  added:
    description: How many packages came in.
  removed:
    description: How many packages went out.
  fingerprint:
    description: The signing key's fingerprint; several are separated by spaces.
  stdout:
    description: What aptbox printed. For a publish, the whole result as JSON.

runs:
  using: node24
  main: action/start.mjs
