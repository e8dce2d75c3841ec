#!/bin/sh
# Checks that the unpacked archive works: it proves one bundled example and refutes another.
set -eu
cd "$(dirname "$0")"

expect() {
    verdict=$(bin/chora verify "examples/tasks/$1" --property examples/properties/unreach-call.prp \
        --data-model ILP32 | tail -n 1)
    echo "$1: $verdict"
    [ "$verdict" = "$2" ] || { echo "smoke test failed: expected $2" >&2; exit 1; }
}

bin/chora --version
expect mccarthy91.c TRUE
expect mccarthy91-broken.c 'FALSE(unreach-call)'
echo "smoke test passed"
