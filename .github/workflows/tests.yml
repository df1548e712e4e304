# The README's test command and the slow tests, on each system.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      HYPOTHESIS_PROFILE: ci
      SCRIPTS: ${{ matrix.os == 'windows-latest' && '.venv\Scripts\' || '.venv/bin/' }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m venv .venv
      - run: ${{ env.SCRIPTS }}pip install -e ".[dev]"
      - run: ${{ env.SCRIPTS }}pytest -n 2
      - run: ${{ env.SCRIPTS }}pytest -n 2 -m slow
