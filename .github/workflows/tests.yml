# NOT YET RUN: this workflow has never run on GitHub, and no test has run on macOS or Windows.
# .ci/run is the full check. It also needs the real recordings, which are not in this repository.
name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash # on Windows too, where PowerShell would carry on after a failed command

env:
  PYTHONUTF8: "1" # Windows would otherwise read text files in its local code page

jobs:
  test:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        # Many of the other tests stop servers with POSIX signals or find LSL streams on loopback,
        # so macOS and Windows start with those that need neither.
        include:
          - { os: ubuntu-24.04, python: "3.11", tests: tests }
          - { os: ubuntu-24.04, python: "3.14", tests: tests/unit }
          - { os: macos-15, python: "3.12", tests: tests/unit }
          - { os: windows-2025, python: "3.12", tests: tests/unit }
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - name: Install PyTorch's CPU build, since the usual one for Linux brings gigabytes of CUDA
        if: runner.os == 'Linux'
        run: python -m pip install -c constraints.txt torch --index-url https://download.pytorch.org/whl/cpu
      - name: Install the NATS server for the tests of the bus
        if: matrix.tests == 'tests'
        run: sudo apt-get update && sudo apt-get install -y nats-server
      - name: Install eegaffect
        run: python -m pip install -c constraints.txt --editable ".[dev]"
      - name: Check that the native libraries load
        run: eegaffect doctor
      - name: Test
        run: python -m pytest -n logical -ra ${{ matrix.tests }}
        env:
          # Only the browser tests on Linux read this. The runner comes with Chrome.
          EEGAFFECT_TEST_CHROMIUM: /usr/bin/google-chrome

  lint:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - name: Install PyTorch's CPU build into the environment that make uses
        run: |
          python -m venv .venv
          .venv/bin/pip install -c constraints.txt torch --index-url https://download.pytorch.org/whl/cpu
      - run: make lint
