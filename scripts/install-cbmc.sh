#!/bin/sh
# Installs CBMC 6 where dssynth finds it. Needs no root and changes no system library.
#
#   scripts/install-cbmc.sh [FOLDER]
#
# FOLDER is ${XDG_DATA_HOME:-~/.local/share}/dssynth/cbmc by default; the program is
# FOLDER/bin/cbmc. On Debian and Ubuntu, the packages of a release that has CBMC 6 are fetched from
# the mirror that apt already uses, and unpacked there with their own C library. On macOS, Homebrew
# installs it. If CBMC 6 is there already, nothing is done. To uninstall, remove the folder.
set -eu

fail() {
    printf 'install-cbmc: %s\n' "$1" >&2
    exit 1
}

by_hand='Install CBMC 6 from https://github.com/diffblue/cbmc/releases and put it on PATH.'

# Whether the program $1 runs and is version 6 or later.
usable() {
    major=$("$1" --version 2>/dev/null | sed -n '1s/^\([0-9][0-9]*\)\..*/\1/p')
    [ "${major:-0}" -ge 6 ]
}

finish() {
    echo "CBMC $("$1" --version) is at $1"
    command -v gcc >/dev/null || command -v clang >/dev/null ||
        echo 'CBMC also needs a C preprocessor: install gcc.' >&2
    exit 0
}

# apt-get with lists, cache and package status of its own, and none of the system's hooks.
private_apt() {
    apt-get -qq -c "$work/apt.conf" "$@"
}

# Fetches CBMC 6 and its libraries from the release named $1 into $work/debs.
download() {
    echo "deb [signed-by=$keyring] $mirror $1 $components" >"$work/sources.list"
    private_apt update || return 1
    version=$(apt-cache -c "$work/apt.conf" show cbmc 2>/dev/null | sed -n 's/^Version: //p')
    dpkg --compare-versions "${version:-0}" ge 6 || return 1
    (cd "$work/debs" && private_apt download cbmc minisat libc6 libstdc++6 libgcc-s1 zlib1g)
}

configure_apt() {
    # shellcheck disable=SC1091
    . /etc/os-release
    case "$ID ${ID_LIKE:-}" in
    *ubuntu*)
        own=${UBUNTU_CODENAME:-${VERSION_CODENAME:-}} newer='resolute questing'
        components='main universe' keyring=/usr/share/keyrings/ubuntu-archive-keyring.gpg
        ;;
    *debian*)
        own=${VERSION_CODENAME:-} newer=trixie
        components=main keyring=/usr/share/keyrings/debian-archive-keyring.gpg
        ;;
    *) fail "$ID is neither Debian nor Ubuntu. $by_hand" ;;
    esac
    # Other vendors' repositories use the same release names, but have no -updates beside them.
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --no-release-info --format '$(RELEASE) $(REPO_URI)' | awk -v own="$own" '
        $1 == own "-updates" && !best { best = $2 }
        ($1 == own || $1 == "stable") && !other { other = $2 }
        END { print best ? best : other }')
    [ -n "$mirror" ] || fail "apt has no source for $own. $by_hand"

    mkdir -p "$work/lists/partial" "$work/cache/archives/partial" "$work/debs" "$work/empty"
    : >"$work/status"
    cat >"$work/apt.conf" <<CONF
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
#clear APT::Default-Release;
#clear Acquire::IndexTargets::deb::DEP-11;
Dir::Etc::SourceList "$work/sources.list";
Dir::Etc::SourceParts "$work/empty";
Dir::Etc::PreferencesParts "$work/empty";
Dir::State::Lists "$work/lists";
Dir::State::Status "$work/status";
Dir::Cache "$work/cache";
Acquire::Languages "none";
Acquire::Retries "3";
APT::Sandbox::User "$(id -un)";
CONF
}

# Unpacks the packages into $work/new, keeping only the program, its libraries and the licences.
unpack() {
    for deb in "$work"/debs/*.deb; do
        dpkg -x "$deb" "$work/root"
    done
    mkdir -p "$work/new/bin" "$work/new/lib" "$work/new/licences"
    cp "$work/root/usr/bin/cbmc" "$work/new/lib/"
    find "$work/root" \( -path '*/lib/*-linux-gnu*/*.so*' -o -path '*/usr/lib/lib*.so*' \) \
        ! -path '*/gconv/*' ! -path '*/share/*' -exec cp -P {} "$work/new/lib/" \;
    for licence in "$work"/root/usr/share/doc/*/copyright; do
        [ ! -f "$licence" ] || cp "$licence" "$work/new/licences/$(basename "$(dirname "$licence")")"
    done
    # The loader's option, unlike LD_LIBRARY_PATH, does not reach the preprocessor that CBMC starts.
    cat >"$work/new/bin/cbmc" <<'LAUNCHER'
#!/bin/sh
lib=$(readlink -f "$0")
lib=${lib%/bin/cbmc}/lib
for loader in "$lib"/ld*.so.*; do
    exec "$loader" --library-path "$lib" "$lib/cbmc" "$@"
done
LAUNCHER
    chmod +x "$work/new/bin/cbmc"
}

case ${1:-} in
-h | --help) sed -n '2,/^set/s/^# \{0,1\}//p' "$0" && exit 0 ;;
-*) fail "unknown option $1; the only argument is a folder." ;;
esac
folder=${1:-${XDG_DATA_HOME:-$HOME/.local/share}/dssynth/cbmc}

if [ $# -eq 0 ] && usable cbmc; then finish "$(command -v cbmc)"; fi
if usable "$folder/bin/cbmc"; then finish "$folder/bin/cbmc"; fi

if [ "$(uname -s)" = Darwin ]; then
    command -v brew >/dev/null || fail "Homebrew is not installed. $by_hand"
    brew install cbmc
    mkdir -p "$folder/bin"
    ln -sf "$(brew --prefix cbmc)/bin/cbmc" "$folder/bin/cbmc"
else
    command -v apt-get >/dev/null || fail "this system has no apt. $by_hand"
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    trap 'exit 130' INT TERM
    configure_apt
    fetched=
    for release in $newer $own; do
        echo "Looking for CBMC 6 in $release"
        if download "$release"; then fetched=yes && break; fi
    done
    [ -n "$fetched" ] || fail "could not fetch CBMC 6 with apt. $by_hand"
    unpack
    mkdir -p "$folder"
    cp -RPf "$work/new/lib" "$work/new/licences" "$work/new/bin" "$folder/"
fi

usable "$folder/bin/cbmc" || fail "$folder/bin/cbmc does not run. $by_hand"
finish "$folder/bin/cbmc"
