# A tag such as v0.1.0 makes a release, with wheels and the VS Code extension. The wheels go to PyPI
# too once it trusts this workflow, and the repository variable PUBLISH_TO_PYPI is `true`.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheels:
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v5
      - uses: PyO3/maturin-action@v1
        env:
          # Nobody waits for this build, so the crates that a run only starts and ends in are optimised too.
          CARGO_PROFILE_RELEASE_OPT_LEVEL: s
        with:
          args: --release --strip --out dist
          manylinux: "2014"
      - name: Try the wheel in an empty folder
        run: |
          python3 -m venv "$RUNNER_TEMP/venv"
          "$RUNNER_TEMP/venv/bin/pip" install --no-index dist/*.whl
          cd "$(mktemp -d)"
          "$RUNNER_TEMP/venv/bin/counterlemma" check
          [ "$GITHUB_REF_TYPE" != tag ] || [ "$("$RUNNER_TEMP/venv/bin/counterlemma" --version)" = "counterlemma ${GITHUB_REF_NAME#v}" ]
      - uses: actions/upload-artifact@v6
        with:
          name: wheel-${{ matrix.runner }}
          path: dist/*.whl

  extension:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - run: npm ci && npm run package
        working-directory: editors/vscode
      - uses: actions/upload-artifact@v6
        with:
          name: extension
          path: editors/vscode/*.vsix

  release:
    needs: [wheels, extension]
    if: github.ref_type == 'tag'
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --repo "$GITHUB_REPOSITORY" --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}

  pypi:
    needs: release
    if: vars.PUBLISH_TO_PYPI == 'true'
    runs-on: ubuntu-24.04
    environment: pypi
    permissions:
      id-token: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          pattern: wheel-*
          path: dist
          merge-multiple: true
      - uses: pypa/gh-action-pypi-publish@release/v1
