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
      - name: Build and test
        run: mvn --batch-mode --no-transfer-progress --fail-at-end verify -Pslow
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: test-reports-${{ matrix.os }}
          path: '**/target/*-reports/'

  everything:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    container:
      image: debian:12 # .ci/peers takes its programs from this release's archive.
      options: --privileged --init # The tests mount file systems, and wait for killed processes to go.
    steps:
      - run: apt-get update -qq && apt-get install -qq -y git maven openjdk-17-jdk-headless procps
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - run: git config --global safe.directory '*' # The checkout belongs to a user outside the container.
      - uses: actions/setup-java@v4
        with:
          distribution: temurin
          java-version: 25
          cache: maven
      - run: .ci/run
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: test-reports-debian-12
          path: '**/target/*-reports/'
