name: checks

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  # Every check, by the script that runs them anywhere else. No test may skip here.
  linux:
    runs-on: ubuntu-latest
    container:
      image: debian:12
      options: --init --shm-size 1g
    timeout-minutes: 60
    env:
      HMMASR_CORPORA: /opt/corpora
    steps:
      - name: Install what fetching needs
        run: |
          apt-get update -qq
          apt-get install -y -qq --no-install-recommends ca-certificates curl git make python3-venv
      - uses: actions/checkout@v4
      - name: Trust the checkout, which belongs to another user
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - name: Restore the corpora of real speech
        id: corpora
        uses: actions/cache@v4
        with:
          path: /opt/corpora
          key: corpora-${{ hashFiles('recipes/fetch.py') }}
      - name: Fetch the corpora
        if: steps.corpora.outputs.cache-hit != 'true'
        run: |
          curl --fail --silent --show-error --location \
            https://storage.googleapis.com/download.tensorflow.org/data/speech_commands_v0.02.tar.gz |
            tar -xz -C /tmp --wildcards "*_background_noise_/*"
          make corpora NOISE=/tmp/_background_noise_
          mv build/corpora "$HMMASR_CORPORA"
      - run: bash .ci/run

  # The tests that need neither real speech nor a Linux program; the others skip and say why.
  other-systems:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - if: runner.os == 'Windows'
        run: choco install ffmpeg --yes --no-progress
      - if: runner.os == 'macOS'
        run: brew install ffmpeg
      - run: python -m pip install -e ".[test]"
      - name: Train and recognize, in the system's own shell
        run: |
          hmmasr train data/demo/train -o build/model --pattern "{text}/{speaker}_{take}"
          hmmasr recognize build/model data/demo/test -o build/results.tsv
          hmmasr score data/demo/test build/results.tsv
      # The recipes and the pages that run from top to bottom are written for GNU make and bash.
      - run: python -m pytest -n auto --ignore tests/recipes -k "not top_to_bottom"
