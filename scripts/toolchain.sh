# shellcheck shell=bash
# Sourced by the scripts that build for other machines. They use Debian's Rust, whose standard
# library comes for other architectures and as source. It is unpacked into a cache, so nothing
# is installed and root is not needed.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/cellwire-toolchain
tools=$cache/tools

# APT with package lists of its own, which cover arm64 too.
private_apt() {
    local tool=$1
    shift
    "$tool" -o Dir::State::Lists="$cache/lists" -o Dir::Cache="$cache/apt" \
        -o APT::Architectures::="$(dpkg --print-architecture)" -o APT::Architectures::=arm64 \
        -o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=true "$@"
}

# Usage: unpack NAME PACKAGE..
# Unpacks the packages into $tools, once for each NAME, with those dependencies that the machine
# lacks. A package of another architecture (PACKAGE:arm64) comes with its Rust libraries only.
unpack() (
    local stamp=$cache/unpacked-$1 package deb native=() wanted=()
    shift
    mkdir -p "$tools" "$cache"/{lists,apt/archives}/partial
    exec 9>"$cache/lock"
    flock 9
    [ ! -e "$stamp" ] || return 0
    echo "Unpacking $* into $tools" >&2
    # The lists stay as they are, so that all parts are of one version of Rust.
    if [ ! -e "$cache/listed" ]; then
        private_apt apt-get -qq update >&2 || echo "Going on with the lists that came." >&2
    fi
    for package in "$@"; do
        wanted+=("$package")
        if [[ $package == *:* ]]; then
            mapfile -t -O ${#wanted[@]} wanted < <(private_apt apt-cache depends "$package" |
                awk '/Depends: libstd-rust/ {print $2}')
        else
            native+=("$package")
        fi
    done
    mapfile -t -O ${#wanted[@]} wanted < <(
        private_apt apt-get -s --no-install-recommends install "${native[@]}" |
            awk '/^Inst/ {print $2}'
    )
    rm -rf "$cache/debs" && mkdir "$cache/debs" && cd "$cache/debs" || return
    if ! private_apt apt-get -qq download "${wanted[@]}" >&2; then
        echo "The download failed. If Debian has a newer version, delete $cache." >&2
        return 1
    fi
    for deb in *.deb; do dpkg -x "$deb" "$tools"; done
    rm -rf "$cache/debs"
    touch "$stamp" "$cache/listed"
)

# Makes Cargo use Debian's compiler.
need_debian_rust() {
    if ! command -v apt-get >/dev/null; then
        echo "This needs Debian 12. Elsewhere, use \`rustup target add\`: see docs/install.md." >&2
        return 1
    fi
    unpack rust rustc-web
    LD_LIBRARY_PATH=$tools/usr/lib/$(uname -m)-linux-gnu:$tools/usr/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
    export LD_LIBRARY_PATH RUSTC=$tools/usr/bin/rustc
}

# Makes `cargo -Zbuild-std` work, for targets whose standard library Debian does not build.
need_rust_source() {
    need_debian_rust
    unpack source rust-web-src
    export RUSTC_BOOTSTRAP=1
}

# Unpacks what builds and runs programs for a 64-bit Raspberry Pi. "${on_pi[@]}" runs one.
need_pi_tools() {
    need_debian_rust
    unpack pi gcc-aarch64-linux-gnu libc6-dev-arm64-cross libstd-rust-web-dev:arm64 qemu-user-static
    PATH=$PATH:$tools/usr/bin
    # shellcheck disable=SC2034
    on_pi=("$tools/usr/bin/qemu-aarch64-static" -L "$tools/usr/aarch64-linux-gnu")
}
