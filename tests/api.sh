#!/bin/sh
# Compares the library's public items with the released ones in tests/released/api.txt. `--record` adds today's.
set -eu
export LC_ALL=C
released=tests/released/api.txt
today=target/api.txt

# The listing comes from rustdoc's JSON, which stable Rust gives only with this variable.
RUSTC_BOOTSTRAP=1 cargo public-api --omit blanket-impls --target-dir target/api >"$today"
# `xmx` and `xsu` both offer `Float`, and the listing may use either name. The released one must still be declared.
sed '/^pub struct xmxkit::xmx::Float/!s/xmxkit::xmx::Float/xmxkit::xsu::Float/g' "$today" | sort -u -o "$today"

if comm -23 "$released" "$today" | grep .; then
    echo "These released items are gone or changed." >&2
    exit 1
fi
# A caller may match on, or build, every member of a type that is not #[non_exhaustive].
sed -n -E 's/^pub (enum|struct) ([A-Za-z0-9_:]+).*/pub \2::/p' "$released" >target/exhaustive.txt
if comm -13 "$released" "$today" | grep -F -f target/exhaustive.txt; then
    echo "These members were added to exhaustive types." >&2
    exit 1
fi
echo "All $(wc -l <"$released") released items stay."
if [ "${1-}" = --record ]; then cp "$today" "$released"; fi
