# Tests on three systems, and for a tag such as v0.2.0 attaches the packages to a release.
name: release
on:
  push:
    tags: ['v*']
  workflow_dispatch:

permissions:
  contents: read
defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup default 1.95
      - run: cargo test --locked

  package:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: rustup default 1.95
      - run: .ci/package
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: target/dist

  # The package job has tried those for Linux.
  try:
    needs: package
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: macos-latest, archive: apple-darwin.tar.gz, wheel: macosx }
          - { system: windows-latest, archive: windows-gnu.zip, wheel: win_amd64 }
    runs-on: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: dist
          path: dist
      - run: .ci/try dist/*${{ matrix.archive }} dist/*${{ matrix.wheel }}*.whl

  release:
    if: github.ref_type == 'tag'
    needs: [test, try]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: dist
          path: dist
      - name: The tag names the version that was built
        run: ls dist/fatinspect-"${GITHUB_REF_NAME#v}"-*.tar.gz
      - run: gh release create "$GITHUB_REF_NAME" --verify-tag --notes-file CHANGELOG.md dist/*
        env:
          GH_TOKEN: ${{ github.token }}
