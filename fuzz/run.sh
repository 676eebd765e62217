#!/usr/bin/env sh
# Runs cargo-fuzz for the Justfile: run.sh PROGRAM build|gate|SECONDS|minimise [TARGET…]
set -eu
program=$1 mode=$2
shift 2
work=target/fuzz
figures=reports/local/fuzz.md
# Stable Rust has no sanitizers, and the crate has no unsafe code for them to watch. The dictionaries do the work of
# tracing comparisons, which slows the parsers down several times.
build="--sanitizer none --release --no-trace-compares --disable-branch-folding false ${XMXKIT_FUZZ_BUILD:-}"
# Memory and steps are counted on the fuzzer's own thread.
export XMXKIT_THREADS=1

# Sets a target's row of targets.txt, and `start` to the folders that it starts from.
choose() {
    read -r name formats bytes gate <<ROW
$(grep "^$1 " fuzz/targets.txt)
ROW
    [ -n "$name" ] || { echo "there is no fuzz target $1; fuzz/targets.txt lists them" >&2; exit 2; }
    start=$work/seeds/$name
    : >"$work/$name.dict"
    for format in $(echo "$formats" | tr , ' '); do
        cat "fuzz/dictionaries/$format.dict" >>"$work/$name.dict"
        [ "$format" = "$formats" ] || start="$start $work/corpus/$format"
    done
    [ ! -d "tests/findings/$name" ] || start="$start tests/findings/$name"
    corpus=$work/corpus/$name
    mkdir -p "$work/found/$name" "$corpus" $start
}

# The corpus is committed as one archive for each target, since it has thousands of tiny files.
unpack() {
    for archive in fuzz/corpus/*.tar.gz; do
        folder=$work/corpus/$(basename "$archive" .tar.gz)
        rm -rf "$folder" && mkdir -p "$folder"
        tar -xzf "$archive" -C "$folder"
    done
}

# libFuzzer writes into the first folder that it is given, and the corpus comes last. Only a new edge makes an input
# worth keeping: with counts of hits too, the corpus grows so fast that keeping it takes half the time.
libfuzzer() {
    log=reports/local/fuzz-$name.log
    cargo fuzz run $build "$name" "$corpus" -- -dict="$work/$name.dict" -max_len="$bytes" -timeout=30 -rss_limit_mb=1024 \
        -use_counters=0 -print_final_stats=1 "$@" >"$log" 2>&1 || { tail -n 60 "$log"; echo "$name has a finding; see $log"; exit 1; }
}

tally() {
    stat() { sed -n "s/^stat::$1: *//p" "$log"; }
    echo "| $name | $(stat number_of_executed_units) | $(stat average_exec_per_sec) |" | tee -a $figures
}

run_gate() {
    rm -rf "$work/gate" && mkdir "$work/gate"
    known=$(find $start "$corpus" -type f | wc -l)
    libfuzzer -seed=1 -entropic=0 -runs=$((known + gate)) "$work/gate" $start
    tally
}

explore() {
    libfuzzer -max_total_time="$mode" -entropic_scale_per_exec_time=1 "$work/found/$name" $start
    tally
}

# Keeps the fewest inputs that reach every edge which the start does not.
minimise() {
    rm -rf "$work/merged" && mkdir "$work/merged"
    cp -R $(printf '%s/. ' $start) "$work/merged"
    ls "$work/merged" >"$work/known"
    libfuzzer -set_cover_merge=1 "$work/merged" "$work/found/$name"
    (cd "$work/merged" && xargs rm -f <../known)
    # Whole setups would fill the corpus's 2 MB, so only their own target keeps them.
    [ "$name" = xsu ] || find "$work/merged" -type f -size +8k -delete
    rm -r "$corpus" && mv "$work/merged" "$corpus"
    ls "$corpus" | tar -c --owner=0 --group=0 --mtime=@0 -C "$corpus" -T - | gzip -9n >"fuzz/corpus/$name.tar.gz"
    echo "$name: $(ls "$corpus" | wc -l) inputs in $(wc -c <"fuzz/corpus/$name.tar.gz") bytes"
}

case $mode in
    build) exec cargo fuzz build $build ;;
    gate) job=run_gate ;;
    minimise) job=minimise ;;
    '' | *[!0-9]* | 0) echo "give a number of seconds, not '$mode'" >&2; exit 2 ;;
    *) job=explore ;;
esac
rm -rf "$work/seeds"
"$program" conform --fuzz-seeds "$work/seeds" >/dev/null
unpack
mkdir -p reports/local
[ $job = minimise ] || printf '| Target | Inputs | A second |\n|---|---|---|\n' | tee $figures
[ $# -gt 0 ] || set -- $(sed -n 's/^\([a-z_]\{1,\}\) .*/\1/p' fuzz/targets.txt)
for target; do
    choose "$target"
    $job
done
