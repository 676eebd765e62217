#!/usr/bin/env sh
# Plants each named bug, or all, in a copy of the project, and says which part of `just conform` finds it and how soon.
set -eu
project=$PWD
tree=target/planted/tree
figures=$project/reports/local/planted.md
# Built as for a release, without debug assertions, but so that one edit compiles quickly.
export CARGO_PROFILE_RELEASE_OPT_LEVEL=1 CARGO_PROFILE_RELEASE_LTO=off CARGO_PROFILE_RELEASE_INCREMENTAL=true
export XMXKIT_FUZZ_BUILD="--codegen-units 256"
program=target/release/xmxkit

# Runs one part of the gate. If that fails, it sets `finder` to the part's name.
finds() {
    finder=$1
    shift
    began=$(date +%s)
    "$@" >../gate.log 2>&1 && finder=
    seconds=$((seconds + $(date +%s) - began))
    [ -n "$finder" ]
}

# The parts in the gate's own order. Building is not timed.
run_gate() {
    cargo build --quiet --release --locked 2>../build.log || { cat ../build.log; exit 2; }
    seconds=0
    finds "a case" $program conform --only '*' && return
    finds "conform" $program conform && return
    sh fuzz/run.sh $program build 2>../build.log || { cat ../build.log; exit 2; }
    finds "the fuzzers" sh fuzz/run.sh $program gate || true
}

first_complaint() {
    grep -a -m 1 -E '^FAIL|has a finding|^memory allocation' ../gate.log | cut -c 1-110 | tr '|' /
}

mkdir -p "$tree" reports/local
# Copying keeps the files' times, so that nothing is built twice.
find "$tree" -mindepth 1 -maxdepth 1 ! -name target ! -name fuzz -exec rm -r {} +
git ls-files --cached --others --exclude-standard | tar -c -T - | tar -x -C "$tree"
[ $# -gt 0 ] || set -- $(basename -s .patch conformance/planted/*.patch)
cd "$tree"
# The last run may have built a patched file, whose original is older.
touch src/lib.rs

run_gate
[ -z "$finder" ] || { cat ../gate.log; echo "the gate fails without a planted bug"; exit 2; }
printf '| Planted bug | Found by | Seconds | First complaint |\n|---|---|---|---|\n' | tee "$figures"
missed=0
for name; do
    patch --quiet --no-backup-if-mismatch -p1 <"$project/conformance/planted/$name.patch"
    run_gate
    [ -n "$finder" ] || missed=$((missed + 1))
    echo "| $name | ${finder:-nothing} | $seconds | $(first_complaint) |" | tee -a "$figures"
    patch --quiet --no-backup-if-mismatch -p1 --reverse <"$project/conformance/planted/$name.patch"
done
echo "$(($# - missed)) of $# planted bugs are found"
[ $missed = 0 ]
