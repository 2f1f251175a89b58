name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # The tests compare with Debian 12's tools, and need root to run Debian 13's in a chroot.
    container: node:20-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - run: bash .ci/run

  smoke:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 15
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - run: npm run build
      - run: bash scripts/smoke.sh dist/aptbox
      - name: Publish with the Action
        id: publish
        uses: ./
        with:
          packages: testdata/debs
          flags: --unsigned
      - run: test "$CHANGED" = true
        env:
          CHANGED: ${{ steps.publish.outputs.changed }}
