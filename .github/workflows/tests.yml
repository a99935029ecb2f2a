# The README's two commands, on each system and at both ends of the supported Pythons.
name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  readme:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.x"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    env:
      BIN: ${{ matrix.os == 'windows-latest' && '.venv/Scripts' || '.venv/bin' }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: The quickstart
        run: python -m venv .venv && "$BIN/pip" install -e . && "$BIN/python" examples/quickstart.py
      - name: The tests
        run: |
          "$BIN/pip" install -e ".[test]" && "$BIN/pytest" -n 2
