name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 150
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          # The last one becomes python3. The other runs the tests on the newest JAX.
          python-version: |
            3.13
            3.11
      - name: Install LaTeX, for the tests of the report's table
        run: sudo apt-get update && sudo apt-get install --yes texlive-latex-base
      - run: .ci/run
        env:
          REQUIRE_NEWEST_JAX: "1"
