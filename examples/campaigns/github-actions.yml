# A nightly search in eight shards. Copy it to .github/workflows/, and fill in `env`.
name: campaign

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

env:
  CALCULUS: my.rules
  # The git repository that you got counterlemma from, and the tag or commit to build.
  SOURCE: ""
  REVISION: ""

jobs:
  # Every shard, and the merge, must run one version.
  build:
    runs-on: ubuntu-latest
    steps:
      - run: |
          cargo install --locked --root tool counterlemma \
            --git "${SOURCE:?fill in SOURCE}" --rev "${REVISION:?fill in REVISION}"
      - uses: actions/upload-artifact@v6
        with:
          name: tool
          path: tool/bin/counterlemma

  search:
    needs: build
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4, 5, 6, 7, 8]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/download-artifact@v7
        with:
          name: tool
      # The run's number is a seed that the shards share, and a new one each night. Only bad input
      # (status 2) fails a shard: verdicts are for the merge.
      - run: |
          chmod +x counterlemma
          ./counterlemma check "$CALCULUS" --tests 10000000 --seed "$GITHUB_RUN_NUMBER" \
            --shard ${{ matrix.shard }}/${{ strategy.job-total }} \
            --output shard-${{ matrix.shard }}.json || [ $? -ne 2 ]
      - uses: actions/upload-artifact@v6
        with:
          name: shard-${{ matrix.shard }}
          path: shard-${{ matrix.shard }}.json

  merge:
    needs: search
    if: ${{ !cancelled() }}
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: actions/download-artifact@v7
        with:
          merge-multiple: true
      - run: |
          chmod +x counterlemma
          ./counterlemma merge shard-*.json --also report.json --also report.html \
            --also "markdown=$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v6
        if: ${{ !cancelled() }}
        with:
          name: report
          path: report.*
