# shellcheck shell=bash
# Sourced by the other scripts: goes to the top of the checkout, and gives them what they share.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

installed() {
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null)" = installed ]
}

# Lists the packages of scripts/packages.txt that serve any of the given purposes.
packages_for() {
    local purpose package
    while read -r purpose package _; do
        if [[ " $* " == *" $purpose "* ]]; then echo "$package"; fi
    done <scripts/packages.txt | sort -u
}

apt_get() {
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o Dpkg::Use-Pty=0 -o DPkg::Lock::Timeout=300 "$@"
}

# need PURPOSE...: installs what is missing or, where it cannot, names it.
need() {
    local package missing=()
    for package in $(packages_for "$@"); do
        installed "$package" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian or Ubuntu. Hyla needs your system's equivalents of: ${missing[*]}" >&2
    elif [ "$(id -u)" != 0 ] && ! command -v sudo >/dev/null; then
        echo "Have an administrator run: apt-get install ${missing[*]}" >&2
        return 1
    else
        echo "Installing ${missing[*]}" >&2
        apt_get update >&2 || echo "Going on with the package lists as they are." >&2
        apt_get install -y --no-install-recommends "${missing[@]}" >/dev/null
    fi
}

# The page's linters and its browser driver.
need_node_modules() {
    command -v npm >/dev/null || need npm || return
    [ node_modules/.package-lock.json -nt package-lock.json ] || npm ci --silent --no-audit --no-fund
}

# configure FOLDER [MESON OPTION]...
configure() {
    local folder=$1 log
    shift
    if [ ! -f "$folder/build.ninja" ]; then
        log=$(meson setup "$folder" "$@" 2>&1)
    elif [ $# -gt 0 ]; then
        log=$(meson configure "$folder" "$@" 2>&1)
    fi || { echo "$log" >&2 && return 1; }
}

# build FOLDER [TARGET]...: shows progress on a terminal, and elsewhere only what goes wrong.
build() {
    local folder=$1
    shift
    echo "Building in $folder/" >&2
    if [ -t 2 ]; then
        ninja -C "$folder" "$@" >&2
    else
        ninja -C "$folder" "$@" | { grep -vE '^(\[[0-9]+/[0-9]+\]|ninja: (Entering|no work))' || true; } >&2
    fi
}
