# shellcheck shell=bash
# What the scripts in tools/ share: installing what is missing, and building under build/.
# Source it from the top of the tree.

# shellcheck disable=SC2034 # for the scripts that source this
BUILD_PACKAGES=(autoconf automake libtool make gcc libc6-dev pkg-config libmemcached-dev libsasl2-dev
    libssl-dev zlib1g-dev libxxhash-dev libjansson-dev libyaml-dev libmicrohttpd-dev
    libcurl4-openssl-dev libc-ares-dev check memcached)

say() {
    printf '==> %s\n' "$*" >&2
}

# usage SCRIPT: shows the comment at its top, and exits.
usage() {
    sed -n '2,/^set /s/^# \{0,1\}//p' "$1" >&2
    exit 2
}

# quietly COMMAND...: shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || {
        printf '%s\n' "$output" | tail -n 80 >&2
        say "this failed: $*"
        return 1
    }
}

as_root() {
    if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

# need PACKAGE...: by their names in Debian and Ubuntu.
need() {
    if ! command -v apt-get >/dev/null; then
        say "This is not Debian or Ubuntu. Install your system's equivalents of: $*"
        return
    fi
    local package missing=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    say "installing ${missing[*]}"
    quietly as_root apt-get update
    quietly as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y --no-install-recommends "${missing[@]}"
}

# configure_in FOLDER [CONFIGURE_OPTION...]: does nothing if it is already set up so. It configures
# again if the machine's libraries have changed, as when tools/test follows tools/demo.
configure_in() {
    local folder=$1 libraries
    shift
    [ -x configure ] || quietly autoreconf --install
    if [ ! -f "$folder/Makefile" ] || [ "$(cat "$folder/options" 2>/dev/null)" != "$*" ]; then
        rm -rf "$folder"
        mkdir -p "$folder"
    fi
    libraries=$(pkg-config --list-all 2>/dev/null | sort | cksum) || true
    if [ "$(cat "$folder/libraries" 2>/dev/null)" != "$libraries" ]; then
        (cd "$folder" && quietly ../../configure "$@")
        echo "$*" >"$folder/options"
        echo "$libraries" >"$folder/libraries"
    fi
}

# build FOLDER [TARGET...]
build() {
    say "building in $1"
    quietly make -C "$1" -j "$(nproc)" "${@:2}"
}

# The one build that both commands use.
configure_main() {
    configure_in build/main ${CI:+--enable-werror}
}
