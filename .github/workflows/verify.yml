name: verify

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  verify:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      CI: "false" # With "true" the tests insist on Debian 12's sqlite3, which these systems lack.
    defaults:
      run:
        shell: bash
    steps:
      - name: Keep line endings as committed
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # The compatibility check builds the first release.
      - uses: actions/setup-java@v4
        with:
          distribution: temurin
          java-version: 25
          cache: maven
      - name: Everything, with the emulated aarch64 run
        if: matrix.os == 'ubuntu-24.04'
        run: .ci/run
      - name: Build and test
        if: matrix.os != 'ubuntu-24.04'
        run: mvn --batch-mode --no-transfer-progress --fail-at-end verify -Pslow
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: test-reports-${{ matrix.os }}
          path: '**/target/*-reports/'
