name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  # A job that cannot find nvcc fails, where a user's build would leave CUDA out.
  AFSM_REQUIRE_CUDA: "ON"

# Both jobs run on Debian 12, since the formatter's version decides what passes.
jobs:
  checks:
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 75
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates curl git
      - uses: actions/checkout@v4
      - uses: ./.github/actions/nvcc
      - run: git config --global --add safe.directory "*" && .ci/run
      - uses: actions/upload-artifact@v4
        with:
          name: site
          path: build-site/html
          if-no-files-found: error

  packages:
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 75
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates curl git
      - uses: actions/checkout@v4
      - uses: ./.github/actions/nvcc
      - run: scripts/wheel
      - name: Build the Debian package
        shell: bash
        run: |
          source scripts/packages.sh
          install_missing "${PROGRAM_PACKAGES[@]}" file
          cmake --preset package -DAFSM_TESTS=OFF
          cmake --build --preset package --parallel "$(nproc)"
          cp build-package/afsm_*.deb dist
      - uses: actions/upload-artifact@v4
        with:
          name: packages
          path: dist
          if-no-files-found: error
