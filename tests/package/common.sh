# shellcheck shell=bash
# What the scripts of this folder share. Each gets a scratch folder of its own, $work.
export LC_ALL=C
unset MAKEFLAGS KETAMA_CONF KETAMA_ALL LD_PRELOAD

# shellcheck disable=SC2034 # for the scripts that source this
sources=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'wait; chmod -R u+w "$work"; rm -rf "$work"' EXIT

fail() {
    echo "${0##*/}: $*" >&2
    exit 1
}

step() {
    printf '%3ds  %s\n' "$SECONDS" "$*"
}

quietly() {
    "$@" >"$work/log" 2>&1 || {
        tail -n 60 "$work/log" >&2
        fail "this failed: $*"
    }
}

# same WHAT EXPECTED ACTUAL
same() {
    [ -n "$2" ] || fail "$1: nothing to compare with"
    diff <(echo "$2") <(echo "$3") >&2 || fail "$1 (< expected, > found)"
}
