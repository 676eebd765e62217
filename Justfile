set windows-shell := ["sh", "-cu"]

program := "target/release/xmxkit"
python := env("XMXKIT_PYTHON", "python3.12")
tools := "target/python/bin"

# List the recipes
default:
    @just --list

# The release gate: the conformance run, its disk damage from two more seeds, then each fuzz target on its corpus and on new inputs
conform: build (_cargo "fuzz")
    {{ program }} conform
    {{ program }} conform --disk-damage --seed 1
    {{ program }} conform --disk-damage --seed 2
    sh fuzz/run.sh {{ program }} build
    sh fuzz/run.sh {{ program }} gate

build:
    cargo build --release --locked

# All Rust tests
test:
    cargo test --locked

# Run each program in examples/
examples:
    #!/usr/bin/env sh
    set -eu
    cargo build --locked --quiet --examples --bins
    folder=$(mktemp -d)
    trap 'rm -r "$folder"' EXIT
    PATH=$PWD/target/debug/examples:$PWD/target/debug:$PATH
    cd "$folder"
    xmxkit synth -o rig.xsu
    edit_setup rig.xsu edited.xsu
    check_file edited.xsu
    write_recording ramp.xmx
    read_channel ramp.xmx | grep 'peak of 47999'
    list_blocks ramp.xmx | grep 'buffer 2 .*4096'
    xmxkit synth -o bad.xmx --damage block-length
    show_findings bad.xmx | grep 'should be 16384'
    fuzz_your_reader

# Formatting, clippy, the documentation, the planted bugs' patches, and the Python sources
lint: _python
    cargo fmt --check
    cargo fmt --check --manifest-path fuzz/Cargo.toml
    cargo clippy --locked --all-targets -- -D warnings
    cargo clippy --locked --no-default-features -- -D warnings
    cargo clippy --locked --no-default-features --features miette -- -D warnings
    cargo clippy --locked --no-default-features --features arbitrary -- -D warnings
    cargo clippy --manifest-path fuzz/Cargo.toml --target-dir target -- -D warnings
    RUSTDOCFLAGS="-D warnings" cargo doc --locked --no-deps --no-default-features
    git apply --check conformance/planted/*.patch
    {{ tools }}/ruff check .
    {{ tools }}/ruff format --check .
    {{ tools }}/mypy --strict --ignore-missing-imports --untyped-calls-exclude taffmat conformance/generate conformance/mutants conformance/adapters benches tests/windows

# Fuzz each named target, or all, for this many seconds; figures go to reports/local/fuzz.md
fuzz seconds="60" *names: build (_cargo "fuzz")
    sh fuzz/run.sh {{ program }} {{ seconds }} {{ names }}

# Put the best of what `just fuzz` has found into fuzz/corpus
fuzz-minimise *names: build (_cargo "fuzz")
    sh fuzz/run.sh {{ program }} minimise {{ names }}

# Plant each named bug of conformance/planted, or all, and say which part of `just conform` finds it
planted *names: (_cargo "fuzz")
    sh conformance/planted/run.sh {{ names }}

# Line coverage of the format modules under the program's tests, the snapshots and `conform`; needs LLVM 19 or later
coverage llvm="-19":
    #!/usr/bin/env sh
    set -eu
    export CARGO_TARGET_DIR=target/coverage RUSTFLAGS="-C instrument-coverage"
    export LLVM_PROFILE_FILE="$PWD/target/coverage/runs/%4m.profraw"
    tests=$(cargo test --locked --no-run --test program --test snapshots 2>&1 | sed -n 's/^ *Executable .*(\(.*\))$/-object \1/p')
    rm -rf target/coverage/runs
    cargo test --locked --quiet --test program --test snapshots
    target/coverage/debug/xmxkit conform --reports reports/local
    llvm-profdata{{ llvm }} merge -sparse target/coverage/runs/*.profraw -o target/coverage/all.profdata
    llvm-cov{{ llvm }} report target/coverage/debug/xmxkit $tests -instr-profile target/coverage/all.profdata \
        src/xmx src/xsu src/taffmat src/damage src/wire | tee reports/local/coverage.txt

# Put a random sample of the format modules' mutants to `cargo test`; `just mutants 1 1 --help` lists the flags
mutants seed="1" size="170" *flags: _python (_cargo "mutants")
    cd conformance && ../{{ tools }}/python -m mutants {{ seed }} {{ size }} {{ flags }}

# Build conformance/valid and conformance/invalid again from spec/
corpus: _python
    cd conformance && ../{{ tools }}/python -m generate

# Check our files with other people's readers: the PyPI package taffmat, numpy, scipy, pyuff and sox
interop: build _python (_debian "sox")
    {{ tools }}/python tests/interop.py {{ program }}

# Score the PyPI package taffmat on the corpus
against-taffmat: build _python
    {{ program }} conform --only /taffmat- --against '{{ tools }}/python conformance/adapters/pypi_taffmat.py' \
        --known-failures conformance/adapters/pypi_taffmat.failures

# Open a report in headless Chromium
browser: (_debian "chromium")
    cargo test --locked --test program -- --ignored browser

# Install from the folder, from the package and from git, and use each install in an empty folder
install-check:
    sh tests/install.sh

# Check that the library's released public items stay; `cargo test` does the same for the rest of tests/released
api: _public_api
    sh tests/api.sh

# At a release, add what it offers to the lists in tests/released
record-release: _public_api
    sh tests/api.sh --record
    cargo test --locked --test program -- --ignored record_what_is_offered_today

# Build xmxkit.exe, and run the corpus and a sample of the tests under Wine; or only the tests with these names
[positional-arguments]
windows *names:
    bash tests/windows/run.sh "$@"

# Type-check all targets for Microsoft's toolchain, with its standard library from rustup or conda-forge
windows-check:
    #!/usr/bin/env sh
    set -eu
    target=x86_64-pc-windows-msvc
    if [ ! -d "$(rustc --print target-libdir --target $target)" ] && command -v micromamba >/dev/null; then
        sysroot=$PWD/target/windows-std
        version=$(rustc --version | cut -d ' ' -f 2)
        [ -d "$sysroot/lib" ] || micromamba create --quiet -y -p "$sysroot" -c conda-forge "rust-std-$target=$version"
        export CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS="--sysroot $sysroot"
    else
        rustup target add $target
    fi
    cargo check --locked --all-targets --target $target

# Time each job beside its baseline; `--large` adds 10 GiB
bench *flags: build _python (_debian "time")
    {{ tools }}/pip install --quiet --disable-pip-version-check polars==2.2.0
    {{ tools }}/python benches/bench.py {{ program }} target/bench --python-with-peers {{ tools }}/python {{ flags }}

_cargo tool:
    @cargo {{ tool }} --version >/dev/null 2>&1 || cargo install --locked --debug cargo-{{ tool }}

# Without optimisation it builds in a third of the time, and runs fast enough.
_public_api:
    @cargo public-api --version >/dev/null 2>&1 || cargo install --locked --debug cargo-public-api@0.52.0

_debian package:
    @dpkg -s {{ package }} >/dev/null 2>&1 || env {{ package }} --version >/dev/null 2>&1 || { sudo=$(command -v sudo || true); $sudo apt-get update && $sudo apt-get install -y {{ package }}; }

_python:
    @test -x {{ tools }}/pip || {{ python }} -m venv target/python
    @{{ tools }}/pip install --quiet --disable-pip-version-check taffmat==3.0.1 scipy==1.18.1 pyuff==2.5.8 tree-sitter==0.27.0 tree-sitter-rust==0.24.2 ruff==0.17.8 mypy==2.5.0
