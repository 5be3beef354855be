name: test
on: [push, pull_request]
permissions:
  contents: read

jobs:
  ubuntu:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - run: .ci/run

  macos:
    runs-on: macos-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      # The usual temporary directory leaves too little of a socket's path.
      - run: TMPDIR=/tmp npm test

  alpine:
    runs-on: ubuntu-latest
    container: node:22-alpine
    steps:
      - run: apk add g++ git linux-headers make python3
      - uses: actions/checkout@v4
      - run: npm test
