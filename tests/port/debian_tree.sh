#!/usr/bin/env bash
# Runs a command as root in a new Debian system, which has a copy of the sources in /roost.
#
#     debian_tree.sh SUITE FOLDER COMMAND...
#
# The system lives in a tmpfs that only its own namespaces can see, and goes when the command ends.
# So nothing ever removes it file by file, which might stray into the host's /dev. FOLDER gets only
# the mount point and a log.
set -euo pipefail

skip() {
    echo "this needs $*"
    exit 77
}

# shellcheck disable=SC2016 # the field is apt's
debian_mirror() {
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p
}

if (($$ != 1)); then
    namespaces=(unshare --mount --propagation=private --pid --fork --kill-child)
    PATH=$PATH:/usr/sbin:/sbin
    ((EUID == 0)) || skip "root"
    command -v debootstrap >/dev/null || skip "debootstrap"
    [[ $(debian_mirror) ]] || skip "a mirror of Debian in apt's lists"
    "${namespaces[@]}" true || skip "mount and PID namespaces"
    exec "${namespaces[@]}" bash "$0" "$@"
fi

suite=$1
folder=$(realpath -m "$2")
shift 2
sources=$(realpath "$(dirname "$0")/../..")

mkdir -p "$folder/tree"
mount -t tmpfs -o mode=755 tree "$folder/tree"
cd "$folder/tree"
mkdir -p roost etc/apt/apt.conf.d
tar -C "$sources" -c --exclude=.git --exclude-tag-all=meson-private . | tar -C roost -x

# The tree reaches the mirror as the host does.
apt-config dump --no-empty Acquire | grep -E '^Acquire::(Check-|Retries|https?::)' \
    >etc/apt/apt.conf.d/90host || true
debootstrap --variant=minbase "$suite" . "$(debian_mirror)" >"$folder/debootstrap.log" 2>&1 || {
    tail "$folder/debootstrap.log"
    exit 1
}
cp /etc/hosts etc/
printf '#!/bin/sh\nexit 101\n' >usr/sbin/policy-rc.d # installing a server does not start it
chmod +x usr/sbin/policy-rc.d

mount -t proc proc proc
mount --rbind /sys sys
mount --rbind /dev dev
mount -t tmpfs shm dev/shm
# Under chroot, the kernel would refuse the tests their user namespaces.
pivot_root . mnt
cd /roost
hash -r
umount --lazy /mnt

# This shell stays as process 1, to reap orphans.
env -i PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 "$@"
exit
