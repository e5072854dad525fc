# shellcheck shell=bash
# Sourced from the repository's root by the scripts that need tools or the binary.

venv=$PWD/target/venv

# Installs those of the named Debian packages that are missing.
need_packages() {
    local name missing=() sudo=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian: install the equivalents of $* yourself." >&2
        return
    fi
    for name in "$@"; do
        [ "$(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null)" = installed ] ||
            missing+=("$name")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$EUID" = 0 ] || sudo=(sudo)
    echo "Installing ${missing[*]}" >&2
    "${sudo[@]}" apt-get -qq update
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get -qq install --no-install-recommends "${missing[@]}" >&2
}

# Makes $venv hold the pinned Python packages, and puts it first on PATH.
need_venv() {
    local wanted=tests/system/requirements.txt
    if ! cmp -s "$wanted" "$venv/requirements.txt"; then
        python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
        echo "Installing $wanted" >&2
        python3 -m venv --clear "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check --requirement "$wanted" >&2 ||
            return
        cp "$wanted" "$venv/requirements.txt"
    fi
    PATH=$venv/bin:$PATH
}

# Makes $CELLWIRE name a binary: the caller's choice, or else a fresh release build.
need_binary() {
    if [ -z "${CELLWIRE:-}" ]; then
        cargo build --release --locked || return
        CELLWIRE=${CARGO_TARGET_DIR:-target}/release/cellwire
    fi
    export CELLWIRE
}

# Names Python 3.12 for uv, which fetches one if it finds none, and cannot see those of pyenv's that
# are not selected.
python_3_12() {
    local prefix
    if prefix=$(pyenv prefix 3.12 2>/dev/null); then echo "$prefix/bin/python"; else echo 3.12; fi
}
