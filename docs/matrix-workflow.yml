# Checks every declared expectation, in four jobs. Copy it to .github/workflows/.
name: matrix
on: [push, pull_request]

jobs:
  matrix:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4]
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal
      # A surprise ends with status 1, and a row that was cut short with 3. Both fail the job.
      - run: >
          cargo +stable run --release -- matrix --full --timeout 300
          --shard ${{ matrix.shard }}/4 --junit rows.xml --markdown rows.md
      - if: always()
        run: cat rows.md >> "$GITHUB_STEP_SUMMARY"
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: rows-${{ matrix.shard }}
          path: rows.xml
