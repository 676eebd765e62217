#!/usr/bin/env bash
# Builds xmxkit.exe and the program's tests, and runs the corpus and a sample of the tests under Wine.
# With arguments, it runs only the tests whose names hold one of them; '' is all.
set -euo pipefail

# Debian's Wine has no preloader. With random addresses, one start in some thousands finds its heap where Windows has a
# fixed page, and fails with error 1359.
no_random_addresses=0x0040000
if ((!(0x$(</proc/self/personality) & no_random_addresses))) && setarch --addr-no-randomize true; then
    exec setarch --addr-no-randomize bash "$0" "$@"
fi
cd "$(dirname "$0")/../.."

target=x86_64-pc-windows-gnu
work=$PWD/target/windows
program=target/$target/wine/xmxkit.exe
cargo_flags=(--locked --profile wine --target "$target" --target-dir target)

install_linker_and_wine() {
    command -v x86_64-w64-mingw32-gcc >/dev/null && command -v wine >/dev/null && return
    local sudo
    sudo=$(command -v sudo || true)
    $sudo apt-get update
    $sudo apt-get install -y --no-install-recommends gcc-mingw-w64-x86-64-win32 wine64 wine
}

# Puts packages of conda-forge into a folder, unless they are there.
from_conda_forge() {
    local folder=$1
    shift
    [ -d "$folder/lib/rustlib" ] || micromamba create --quiet -y -p "$folder" -c conda-forge --no-deps "$@"
}

find_standard_library() {
    [ -d "$(rustc --print target-libdir --target $target)" ] && return
    rustup target add $target && return
    local version host
    version=$(rustc --version | cut -d ' ' -f 2)
    host=$(rustc --print host-tuple)
    if from_conda_forge "$work/std-$version" "rust-std-$target=$version"; then
        export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUSTFLAGS="--sysroot $work/std-$version"
        return
    fi
    echo "There is no prebuilt standard library for $target, so it is built from its source."
    from_conda_forge "$work/rust-$version" "rust=$version" "rust-src=$version" "rust-std-$host=$version"
    export PATH=$work/rust-$version/bin:$PATH RUSTC_BOOTSTRAP=1
    cargo_flags+=(-Zbuild-std)
}

start_wine() {
    # Wine takes the encoding of file names from the locale. It needs no .NET, no browser and no menu entries.
    export WINEPREFIX=$work/prefix WINEDEBUG=-all LC_ALL=C.UTF-8
    export WINEDLLOVERRIDES=mscoree,mshtml,winemenubuilder.exe,winedbg.exe=d
    export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=wine
    mkdir -p "$WINEPREFIX"
    # A server that stays saves its start for each of some hundred processes. Only this prefix's is ended.
    trap 'wineserver --kill || true' EXIT
    wineserver --kill || true
    wineserver --wait
    wineserver --persistent
    wineboot --init >"$work/wineboot.log" 2>&1 || { cat "$work/wineboot.log"; exit 1; }
    local library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
    [ -f "$library" ] || x86_64-w64-mingw32-gcc -shared -o "$library" tests/windows/bcryptprimitives.c -ladvapi32
}

run_tests() {
    local names
    names=$(cargo test "${cargo_flags[@]}" --quiet --test program -- --list | sed -n 's/: test\r\?$//p')
    for filter in "$@"; do
        grep -qF -e "$filter" <<<"$names" || { echo "error: no test's name holds '$filter'" >&2; exit 1; }
    done
    cargo test "${cargo_flags[@]}" --test program -- "$@"
}

install_linker_and_wine
find_standard_library
cargo test "${cargo_flags[@]}" --test program --no-run
start_wine
if [ $# -gt 0 ]; then
    run_tests "$@"
    exit
fi
wine "$program" conform --only '*' --reports "$work/reports"
python3 tests/windows/outside.py "$program"
mapfile -t sample < <(grep -v -e '^#' -e '^$' tests/windows/sample.txt)
run_tests "${sample[@]}"
