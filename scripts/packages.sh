# shellcheck shell=bash
# The Debian and Ubuntu packages that each job needs. The other scripts source this file.
# shellcheck disable=SC2034

PROGRAM_PACKAGES=(build-essential cmake pkg-config libassimp-dev libjansson-dev libstb-dev
    libopenexr-dev libpng-dev libtiff-dev libwebp-dev libsquish-dev libxml2-dev
    zlib1g-dev libglew-dev libegl-dev libopengl-dev libegl-mesa0 libgl1-mesa-dri
    libglfw3-dev libimgui-dev libglx-mesa0 libglu1-mesa-dev libdraco-dev libmeshoptimizer-dev
    libfontconfig-dev fonts-dejavu-core)
TEST_PACKAGES=(assimp-testmodels check libembree-dev libgmp-dev gltfpack xvfb xauth xdotool
    xclip x11-apps x11-xserver-utils weston libtinyexr-dev)
LINT_PACKAGES=(git clang-format clang-tidy shellcheck)
PYTHON_PACKAGES=(python3-dev python3-venv)
INSTALL_CHECK_PACKAGES=(git clang python3-numpy file)
FUZZ_PACKAGES=(clang libclang-rt-dev)
SITE_PACKAGES=(doxygen)
WINDOWS_PACKAGES=(clang lld gcc-mingw-w64-x86-64-posix wine wine64 dpkg-dev)
ARM_PACKAGES=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user dpkg-dev)

# Unpacks a source package into a folder. The list of source packages is kept there too, so the
# system's own settings stay as they are.
unpack_source() {
    mkdir -p "$2"/{sources,lists/partial}
    local file options=(-qq -o Dir::Etc::SourceList=/dev/null -o Dir::Etc::SourceParts="$2/sources"
        -o Dir::State::Lists="$2/lists" -o Dir::Cache="$2/cache" -o APT::Sandbox::User="$(id -un)")
    for file in /etc/apt/sources.list /etc/apt/sources.list.d/{debian,ubuntu}.sources; do
        [[ ! -f $file ]] ||
            sed -e 's/^Types:.*/Types: deb-src/' -e 's/^deb /deb-src /' "$file" >"$2/sources/${file##*/}"
    done
    (cd "$2" && apt-get "${options[@]}" update && apt-get "${options[@]}" source "$1" >/dev/null)
}

# Unpacks a package that cannot be installed beside the others, and fails if there is none.
unpack_package() {
    mkdir -p "$2"
    (cd "$2" && apt-get download -qq "$1" 2>/dev/null && dpkg -x "$1"_*.deb .)
}

# Says which of the packages are missing, and installs them.
install_missing() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian or Ubuntu. Install your system's versions of: $*" >&2
        return
    fi
    local missing=() as_root=() package
    for package in "$@"; do
        dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep 'ok installed' >/dev/null ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing missing packages: ${missing[*]}" >&2
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# Makes build-python/ in the checkout at $1, with what python/requirements.txt lists from PyPI.
prepare_python() {
    local folder=$1/build-python
    ! cmp -s "$1/python/requirements.txt" "$folder/requirements.txt" || return 0
    install_missing "${PYTHON_PACKAGES[@]}"
    echo "Installing python/requirements.txt into $folder" >&2
    python3 -m venv "$folder" &&
        "$folder/bin/pip" install --quiet --no-compile --requirement "$1/python/requirements.txt" &&
        cp "$1/python/requirements.txt" "$folder"
}
