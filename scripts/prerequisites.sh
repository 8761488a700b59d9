# Sourced by the other scripts: `require` installs what is missing.
# shellcheck shell=bash

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
target=${CARGO_TARGET_DIR:-$PWD/target}

# Each is a Debian package. A tool also names the command by which to know it.
build_needs=(g++:c++ pkg-config:pkg-config libshaderc-dev glslang-dev spirv-tools libvulkan1 mesa-vulkan-drivers)

is_present() {
    case $1 in
        *:*) command -v "${1#*:}" >/dev/null; return ;;
    esac
    if command -v dpkg-query >/dev/null; then
        [[ $(dpkg-query --show --showformat '${db:Status-Status}' "$1" 2>/dev/null) == installed* ]]
        return
    fi
    case $1 in
        libshaderc-dev) [ -n "${VULKAN_SDK:-}${SHADERC_LIB_DIR:-}" ] || pkg-config --exists shaderc 2>/dev/null ;;
        libvulkan1) PATH=$PATH:/sbin ldconfig -p 2>/dev/null | grep libvulkan.so.1 >/dev/null ;;
        mesa-vulkan-drivers) compgen -G '/usr/share/vulkan/icd.d/lvp_icd*' >/dev/null ;;
        # Only Debian's shaderc needs the others.
        *) true ;;
    esac
}

require() {
    local need missing=() as_root=()
    for need in "$@"; do
        is_present "$need" || missing+=("${need%:*}")
    done
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    if ! command -v cargo >/dev/null; then
        missing+=(Rust)
    elif [ ${#missing[@]} = 0 ]; then
        return
    elif command -v apt-get >/dev/null && { [ ${#as_root[@]} = 0 ] || command -v sudo >/dev/null; }; then
        echo "== Installing ${missing[*]}"
        # One stale third-party source must not stop the packages that we need.
        "${as_root[@]}" apt-get update -qq || true
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
            apt-get install -qq --yes --no-install-recommends "${missing[@]}" >/dev/null && return
    fi
    echo "Install these, or what your system has in their place, and run this again: ${missing[*]}" >&2
    exit 2
}

shader_budget() {
    cargo run --quiet --locked --package cargo-shader-budget -- "$@"
}

# `debian_packages FOLDER SUITE PACKAGE…` unpacks packages of any suite, and installs nothing.
debian_packages() {
    local folder=$1 suite=$2 scratch=$1.partial mirror apt package
    shift 2
    rm -rf "$scratch"
    mkdir -p "$scratch/lists/partial" "$scratch/none" "$scratch/root"
    mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --no-release-info --format '$(RELEASE) $(REPO_URI)' 'Component: main' |
        awk '$1 ~ /^(bookworm|trixie|forky|sid|stable|testing|unstable)$/ && !found++ { print $2 }')}
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] ${mirror:?set it to a Debian mirror} $suite main" \
        > "$scratch/sources.list"
    printf '#clear APT::Update;\n#clear Acquire::IndexTargets::deb::DEP-11;\n' > "$scratch/apt.conf"
    apt=(apt-get -qq -c "$scratch/apt.conf" -o "Dir::Etc::sourcelist=$scratch/sources.list"
        -o "Dir::Etc::sourceparts=$scratch/none" -o "Dir::State::lists=$scratch/lists" -o "Dir::Cache=$scratch"
        -o Dir::State::status=/dev/null -o APT::Sandbox::User=root)
    "${apt[@]}" update --error-on=any
    (cd "$scratch" && "${apt[@]}" download "$@")
    for package in "$scratch"/*.deb; do dpkg-deb --extract "$package" "$scratch/root"; done
    mv "$scratch/root" "$folder"
    rm -rf "$scratch"
}

# Where `setup` cannot work, the system's Mesa or budgets.lock serves.
install_drivers() {
    if [ "$(uname)" = Linux ]; then
        shader_budget setup
    else
        echo "The offline drivers run only on Linux, so they are not installed." >&2
    fi
}
