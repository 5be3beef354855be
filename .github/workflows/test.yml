name: test
on: [push, pull_request]
permissions:
  contents: read

jobs:
  # Debian 12, as root and with the right to mount, is what .ci/run was written for.
  debian:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    container:
      image: node:20-bookworm
      # As a volume, /tmp is on the host's ext4 and not on the container's overlayfs.
      options: --privileged --init --volume /tmp
    steps:
      - uses: actions/checkout@v4
        with: { fetch-depth: 0 }
      - run: git config --global --add safe.directory '*'
      - uses: mlugg/setup-zig@v2
        with: { version: 0.15.2 }
      - run: .ci/run

  # The tarball that the next two jobs test is the one to publish.
  tarball:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      - uses: mlugg/setup-zig@v2
        with: { version: 0.15.2 }
      - run: npm run prebuilds -- --all --official
      - run: npm pack
      - uses: actions/upload-artifact@v4
        with: { name: tarball, path: "*.tgz", if-no-files-found: error }

  macos:
    needs: tarball
    strategy:
      fail-fast: false
      matrix:
        runner: [macos-15, macos-15-intel]
    runs-on: ${{ matrix.runner }}
    env:
      # The usual temporary directory leaves too little of a socket's path.
      TMPDIR: /tmp
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      - uses: actions/download-artifact@v4
        with: { name: tarball }
      - run: .ci/test-tarball ./*.tgz
      - name: The same, built from source
        run: npm run test:full -- --project=behaviour

  arm64:
    needs: tarball
    strategy:
      fail-fast: false
      matrix:
        image: ["node:22-bookworm", "node:22-alpine"]
    runs-on: ubuntu-24.04-arm
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with: { name: tarball }
      # Not as the job's container, since actions cannot run in Alpine on arm64.
      - run: >-
          docker run --init --volume /tmp --volume "$PWD:/src" --workdir /src
          ${{ matrix.image }} .ci/test-tarball ./*.tgz

  alpine:
    runs-on: ubuntu-24.04
    container:
      image: node:22-alpine
      options: --init --volume /tmp
    steps:
      - run: apk add g++ git linux-headers make python3
      - uses: actions/checkout@v4
      - run: npm run test:full
