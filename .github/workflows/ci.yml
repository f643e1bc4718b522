name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    container:
      # Debian 12 with git. The tests mount filesystems, and leave orphans for an init to reap.
      image: buildpack-deps:bookworm-scm
      options: --privileged --init
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
        env:
          # The checkout belongs to the runner's user, and the container's is root.
          GIT_CONFIG_COUNT: 1
          GIT_CONFIG_KEY_0: safe.directory
          GIT_CONFIG_VALUE_0: "*"
