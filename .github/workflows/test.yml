name: test
on: [push, pull_request]
permissions:
  contents: read

jobs:
  # Debian 12, as root and with the right to mount, is what .ci/run was written for.
  debian:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    container:
      image: node:20-bookworm
      # As a volume, /tmp is on the host's ext4 and not on the container's overlayfs.
      options: --privileged --init --volume /tmp
    steps:
      - uses: actions/checkout@v7
        with: { fetch-depth: 0 }
      - run: git config --global --add safe.directory '*'
      - uses: mlugg/setup-zig@v2
        with: { version: 0.15.2 }
      - run: .ci/run

  # The tarball that the next two jobs test is the one to publish.
  tarball:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      # Node's headers bring their own compiler flags, and .ci/run tries those of this version.
      - uses: actions/setup-node@v7
        with: { node-version: 20 }
      # The binaries are checked with readelf, llvm-objdump and llvm-nm.
      - run: sudo apt-get update && sudo apt-get install -y --no-install-recommends binutils llvm
      - uses: mlugg/setup-zig@v2
        with: { version: 0.15.2 }
      - run: npm run prebuilds -- --all --official
      - run: npm pack
      - uses: actions/upload-artifact@v7
        with: { name: tarball, path: "*.tgz", if-no-files-found: error }

  macos:
    needs: tarball
    strategy:
      fail-fast: false
      matrix:
        runner: [macos-15, macos-15-intel]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    env:
      # The usual temporary directory leaves too little of a socket's path.
      TMPDIR: /tmp
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with: { node-version: 22 }
      - uses: actions/download-artifact@v8
        with: { name: tarball }
      - name: The prebuilt binary
        timeout-minutes: 35
        run: .ci/test-tarball ./*.tgz
      # These run after a failure too, so that one run shows everything.
      - name: The same, built from source
        if: ${{ !cancelled() }}
        timeout-minutes: 35
        run: npm run test:full -- --project=behaviour
      - name: Speed, beside node:fs
        if: ${{ !cancelled() }}
        timeout-minutes: 10
        run: npm run bench -- --dir node_modules

  arm64:
    needs: tarball
    strategy:
      fail-fast: false
      matrix:
        image: ["node:22-bookworm", "node:22-alpine"]
    runs-on: ubuntu-24.04-arm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with: { name: tarball }
      # Not as the job's container, since actions cannot run in Alpine on arm64.
      - run: >-
          docker run --init --volume /tmp --volume "$PWD:/src" --workdir /src
          ${{ matrix.image }} .ci/test-tarball ./*.tgz

  alpine:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    container:
      image: node:22-alpine
      options: --init --volume /tmp
    steps:
      - run: apk add g++ git linux-headers make python3
      - uses: actions/checkout@v7
      - run: npm run test:full
