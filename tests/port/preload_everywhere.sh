#!/usr/bin/env bash
# Installs Roost and names it in /etc/ld.so.preload. Then installs more packages and runs a command,
# both on Roost. It is for the systems that debian_tree.sh makes.
#
#     preload_everywhere.sh "PACKAGE, ..." COMMAND...
set -euo pipefail

if [[ $PWD != /roost || $(findmnt --noheadings --output SOURCE /) != tree ]]; then
    echo "this changes every program of the system, so it runs only under debian_tree.sh" >&2
    exit 1
fi

# step TITLE COMMAND... shows the command's output only if it fails.
step() {
    echo "[$SECONDS s] $1"
    "${@:2}" </dev/null &>/tmp/step.log || {
        tail -n 60 /tmp/step.log
        exit 1
    }
}

add_packages() {
    DEBIAN_FRONTEND=noninteractive apt-get satisfy -y --no-install-recommends "$1"
}

step "Installing the compiler" add_packages "$(paste -sd, packages.txt)"
step "Configuring Roost" meson setup --werror -Dtests=false --libdir=lib /tmp/build
step "Building and installing it" meson install -C /tmp/build

library=/usr/local/lib/libroost.so.0
echo $library >/etc/ld.so.preload
step "Checking that programs load $library" grep $library /proc/self/maps
step "Installing the tests' packages, on Roost" add_packages "$1"
echo "[$SECONDS s] Building and testing, on Roost"
exec "${@:2}"
