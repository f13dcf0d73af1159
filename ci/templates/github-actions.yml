# Copy to .github/workflows/efirig.yml, in a repository whose package.json depends on efirig.
# To test your own build, fetch or build it before "efirig run", and add --firmware.
name: efirig
on: [push, pull_request]
permissions:
  contents: read

jobs:
  run:
    runs-on: ubuntu-24.04
    strategy:
      # Every shard must finish, or they cannot be merged.
      fail-fast: false
      matrix:
        shard: [1, 2, 3]
    env:
      SHARD: ${{ matrix.shard }}
      SHARDS: ${{ strategy.job-total }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with: { node-version: 22, cache: npm }
      - run: sudo apt-get update && sudo apt-get install -y --no-install-recommends qemu-system-x86 qemu-utils ovmf ipxe ipxe-qemu
      - run: npm ci
      # A saved cache never changes, so each commit starts from the latest and saves its own.
      - uses: actions/cache@v6
        with:
          path: ~/.cache/efirig
          key: efirig-${{ matrix.shard }}-${{ github.sha }}
          restore-keys: efirig-${{ matrix.shard }}-
      # The merge gives the verdict and the annotations. Only a run that could not be made fails here.
      - run: GITHUB_ACTIONS='' npx efirig run --shard "$SHARD/$SHARDS" --out "shards/shard-$SHARD" || [ $? = 1 ]
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: shard-${{ matrix.shard }}
          path: shards/shard-${{ matrix.shard }}
          retention-days: 1

  merge:
    needs: run
    if: ${{ !cancelled() }}
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with: { node-version: 22, cache: npm }
      - run: npm ci
      - uses: actions/download-artifact@v8
        with: { pattern: shard-*, path: shards }
      - run: npx efirig merge shards/* --out efirig-results
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with: { name: efirig-results, path: efirig-results }
