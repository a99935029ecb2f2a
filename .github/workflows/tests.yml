# The README's two commands, on each system and at both ends of the supported Pythons.
# Then the linter, the types and the manual, on Linux.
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
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - name: The quickstart
        run: python -m venv .venv && "$BIN/pip" install -e . && "$BIN/python" examples/quickstart.py
      - name: The tests
        run: |
          "$BIN/pip" install -e ".[test]" && "$BIN/pytest" -n 2

  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.x"
      - run: pip install -e ".[dev]"
      - name: Lint, format and layers
        run: ruff check && ruff format --check && lint-imports
      - name: Types
        run: mypy && mypy tests/typing/*.py
      - name: The manual
        run: sphinx-build -W docs site
