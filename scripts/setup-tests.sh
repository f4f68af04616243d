#!/bin/sh
# Install the programs that some tests drive. Where one cannot be had, its tests skip and say so.
set -u
install="$(dirname "$0")/apt-install.sh"

command -v ip >/dev/null || "$install" iproute2
command -v openssl >/dev/null || "$install" openssl

for browser in chromium chromium-browser google-chrome; do
    command -v "$browser" >/dev/null && exit 0
done
# Ubuntu offers Chromium only as a snap, which cannot be installed in a container.
if grep -qs '^ID=debian' /etc/os-release; then
    "$install" chromium
fi
