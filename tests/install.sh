#!/bin/sh
# Installs in each of the three ways, and uses each install in an empty folder.
set -eu
project=$(pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

try() {
    mkdir "$scratch/$1" "$scratch/$1/empty"
    root=$scratch/$1
    shift
    cargo install --quiet --locked --target-dir "$project/target" --root "$root" "$@"
    cd "$root/empty"
    ../bin/xmxkit conform
    ../bin/xmxkit synth -o a.xmx
    ../bin/xmxkit convert a.xmx -o a.hdr
    ../bin/xmxkit check .
    cd "$project"
}

try folder --path .
cargo package --quiet --locked --no-verify --allow-dirty
tar -xzf target/package/xmxkit-*.crate -C "$scratch"
try package --path "$scratch"/xmxkit-*
try git --git "file://$project" xmxkit
