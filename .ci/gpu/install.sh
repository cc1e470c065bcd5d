# shellcheck shell=bash
# What `tool` installs. Each part has a folder in the cache, and up to two functions:
# needs_PART for the system's packages, and build_PART, which fills the folder.
set -euo pipefail

cache=$(realpath -m "${XDG_CACHE_HOME:-$HOME/.cache}/amp-drivers")
libraries=usr/lib/x86_64-linux-gnu
webgpu_version=0.6.2

fail() {
    echo "gpu/tool: $*" >&2
    exit 2
}

has_function() { declare -F "$1" >/dev/null; }

# provide PART SOURCE...: makes a part ready for use.
provide() {
    mkdir -p "$cache"
    {
        flock 9
        if has_function "build_$1"; then build_if_stale "$@" 9>&-; fi
        if has_function "needs_$1"; then "needs_$1" 9>&-; fi
    } </dev/null >&2 9>"$cache/lock"
}

# Builds a part, unless the same recipe has built it from the same sources.
build_if_stale() {
    local folder=$cache/$1 stamp scratch
    stamp=$(cat <(echo "$cache $webgpu_version" && declare -f "build_$1") "${@:2}" | sha256sum)
    [[ -f $folder/stamp && $(<"$folder/stamp") == "$stamp" ]] && return 0
    echo "Installing $1 into $cache"
    rm -rf "$folder"
    mkdir "$folder"
    scratch=$(mktemp -d)
    (
        trap 'rm -rf "$scratch"' EXIT
        cd "$folder"
        "build_$1" "${@:2}"
    )
    echo "$stamp" >"$folder/stamp"
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

install_debs() {
    local deb missing=()
    for deb in "$@"; do
        dpkg-query -Wf '${db:Status-Status}\n' "$deb" 2>/dev/null | grep -qx installed ||
            missing+=("$deb")
    done
    ((${#missing[@]})) || return 0
    echo "Installing Debian's ${missing[*]}"
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=600 \
        install -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# unpack_debs APT_ARGUMENT...: unpacks packages in $scratch/root, without installing them.
unpack_debs() {
    local deb
    ((EUID != 0)) || chown _apt "$scratch" # apt downloads as this user
    (cd "$scratch" && apt-get download -qq "$@")
    for deb in "$scratch"/*.deb; do dpkg -x "$deb" "$scratch/root"; done
}

# The same from bookworm-backports, on the mirror that the machine has for bookworm.
unpack_backports() {
    local mirror key=/usr/share/keyrings/debian-archive-keyring.gpg
    local apt=(-o Dir::Etc::SourceList="$scratch/backports.list" -o Dir::Etc::SourceParts=-
        -o Dir::State::Lists="$scratch/lists" -o Dir::Cache="$scratch/apt")
    as_root apt-get update -qq
    # shellcheck disable=SC2016 # apt expands it
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Codename: bookworm')
    [[ $mirror ]] || fail "apt has no source for Debian 12 (bookworm)"
    echo "deb [signed-by=$key] ${mirror%%$'\n'*} bookworm-backports main" >"$scratch/backports.list"
    chmod 755 "$scratch"
    mkdir -p "$scratch"/{lists/partial,apt}
    apt-get "${apt[@]}" update -qq
    unpack_debs "${apt[@]}" "${@/%//bookworm-backports}"
}

# Writes NAME.json for each Vulkan driver NAME.so.
write_manifests() {
    local library
    for library in "$@"; do
        printf '{"file_format_version": "1.0.0", "ICD": {"library_path": "%s", %s}}\n' \
            "$PWD/$library" '"api_version": "1.3.0"' >"${library%.so}.json"
    done
}

needs_python() { command -v python3 >/dev/null || install_debs python3; }

needs_system() { install_debs libvulkan1 mesa-vulkan-drivers; }
build_system() {
    ln -s "/$libraries/libvulkan_lvp.so" .
    write_manifests libvulkan_lvp.so
}

# Debian has SwiftShader only as a part of Chromium.
needs_swiftshader() { install_debs libvulkan1; }
build_swiftshader() {
    as_root apt-get update -qq
    unpack_debs chromium-common
    cp "$scratch/root/usr/lib/chromium/libvk_swiftshader.so" .
    write_manifests libvk_swiftshader.so
}

# lavapipe and RADV, with the newer libdrm that they need.
needs_mesa25() {
    local debs
    mapfile -t debs <"$cache/mesa25/depends"
    install_debs "${debs[@]}"
}
build_mesa25() {
    unpack_backports mesa-vulkan-drivers libdrm2 libdrm-amdgpu1
    dpkg -f "$scratch"/mesa-vulkan-drivers_25.*.deb Depends | tr , '\n' |
        awk '$1 !~ /^libdrm/ { print $1 }' >depends
    mkdir drm
    cp -P "$scratch/root/$libraries"/libdrm* drm
    cp "$scratch/root/$libraries"/libvulkan_{lvp,radeon}.so .
    write_manifests libvulkan_{lvp,radeon}.so
}

# Installed on the system, the layer would slow every program that asks for it.
needs_validation() { install_debs libvulkan1; }
build_validation() {
    local library=libVkLayer_khronos_validation.so manifests=usr/share/vulkan/explicit_layer.d
    as_root apt-get update -qq
    unpack_debs vulkan-validationlayers
    cp "$scratch/root/$libraries/$library" .
    sed "s|$library|./$library|" "$scratch/root/$manifests"/*validation.json >layer.json
}

build_shim() {
    install_debs gcc libc6-dev libvulkan-dev
    # The loader unloads drivers between instances, and the counts must outlive that.
    gcc -O2 -Wall -shared -fPIC -Wl,-z,nodelete -Wl,-Bsymbolic "$1" -o libshim.so
    write_manifests libshim.so
}

build_aco() {
    install_debs gcc libc6-dev libvulkan-dev
    gcc -O2 -Wall "$1" -lvulkan -o aco
}

# Dawn for Node.js. It has Tint, and carries Microsoft's two compilers for Windows.
needs_webgpu() { command -v node >/dev/null || install_debs nodejs; }
build_webgpu() {
    command -v npm >/dev/null || install_debs npm
    npm install --prefix . --silent --ignore-scripts --no-audit "webgpu@$webgpu_version" ||
        fail "npm cannot install webgpu@$webgpu_version"
    cp "$1" .
}

build_to_hlsl() {
    cp "$@" "$scratch"
    cargo build --quiet --manifest-path "$scratch/Cargo.toml" --target-dir "$scratch/target"
    cp "$scratch/target/debug/to-hlsl" .
}

needs_d3d() { install_debs wine wine64; }
build_d3d() {
    local dlls=$cache/webgpu/node_modules/webgpu/dist/win32-x64
    install_debs wine wine64 gcc-mingw-w64-x86-64-win32
    x86_64-w64-mingw32-gcc -O2 -Wall "$1" -o d3d.exe
    cp "$dlls/dxcompiler.dll" .
    cp "$dlls/d3dcompiler_47.dll" fxc.dll # under its own name, Wine would load its imitation
    export WINEPREFIX=$PWD/prefix WINEDEBUG=-all WINEDLLOVERRIDES=mscoree,mshtml=
    wine wineboot --init >"$scratch/log" 2>&1 || fail "Wine does not start: $(<"$scratch/log")"
    wineserver --wait
}
