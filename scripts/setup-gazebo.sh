#!/usr/bin/env bash
# Make Gazebo 11 available to `vineyard run --sim gazebo`. Safe to interrupt and to run again.
#
# A native Gazebo 11 with its headers is used as it is. Otherwise this builds a Debian 11 root
# (2.7 GB, a few minutes) in the user's cache, since later Debians have no Gazebo.
#
#   VINEYARD_CACHE  where the root is kept (default: ~/.cache/vineyard-planner)
#   DEBIAN_MIRROR   a mirror that carries Debian 11 (default: the one that apt uses here)
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

cache=${VINEYARD_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/vineyard-planner}
root=$cache/gazebo11
packages=(gazebo gazebo-plugin-base libgazebo-dev g++ pkg-config)
# The exit status for "this machine cannot have it", as opposed to "the installation failed".
unavailable=3

give_up() {
    echo "setup-gazebo: $2" >&2
    exit "$1"
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo --preserve-env=http_proxy,https_proxy "$@"; fi
}

apt_install() {
    command -v apt-get >/dev/null || give_up $unavailable "install $* first, or Gazebo 11 itself."
    ((EUID == 0)) || sudo true || give_up $unavailable "installing $* needs root, or sudo."
    "$(dirname "$0")/apt-install.sh" "$@" >&2
}

has_native_gazebo() {
    command -v gzserver >/dev/null && command -v g++ >/dev/null &&
        [[ $(pkg-config --modversion gazebo 2>/dev/null) == 11.* ]]
}

# Empty on a machine that is not Debian, which leaves the choice to debootstrap.
configured_mirror() {
    # shellcheck disable=SC2016  # apt expands it
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p
}

# In namespaces of its own, so that no mount or process outlives it, however it ends.
confined() {
    as_root unshare --mount --pid --fork --kill-child --mount-proc "$@"
}

build_root() {
    local draft=$root.part mirror proxy=
    apt_install debootstrap debian-archive-keyring
    as_root apt-get update -qq || true # apt names no mirror until it has its lists.
    mirror=${DEBIAN_MIRROR:-$(configured_mirror)}
    eval "$(apt-config shell proxy Acquire::http::Proxy)"
    [[ -z $proxy || $proxy == DIRECT ]] || export http_proxy=${http_proxy:-$proxy}

    confined true || give_up $unavailable "this machine allows no new namespaces."
    echo "Installing Gazebo 11, once, in a few minutes. The log is $root.log" >&2
    as_root rm -rf --one-file-system "$draft"
    confined debootstrap --variant=minbase bullseye "$draft" ${mirror:+"$mirror"} ||
        give_up 1 "could not fetch Debian 11. Set DEBIAN_MIRROR to a mirror that carries it."
    confined chroot "$draft" env DEBIAN_FRONTEND=noninteractive LC_ALL=C sh -ec "
        exec 2>&1
        mount -t proc proc /proc
        apt-get update -qq
        apt-get install -qq -o Acquire::Retries=3 -o Dpkg::Options::=--force-unsafe-io \
            --no-install-recommends ${packages[*]}
        apt-get clean
        echo '127.0.0.1 localhost' >/etc/hosts" ||
        give_up 1 "could not install Gazebo. See $root.log, and run this again."
    # The root gets its name last, so one that exists is whole.
    as_root mv -T "$draft" "$root"
}

[[ $(uname -s) == Linux ]] || give_up $unavailable "Gazebo 11 is run in Linux namespaces."
command -v ip >/dev/null || apt_install iproute2
has_native_gazebo && exit

mkdir -p "$cache"
exec 9>"$root.lock"
flock 9
[[ -d $root ]] || build_root >"$root.log"
