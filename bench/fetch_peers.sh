#!/usr/bin/env bash
# Puts newer peers than Debian 12's in a folder, where the runner prefers them to the system's.
# Nothing is installed. A peer that cannot be had is reported, and the other is still fetched.
#
#     fetch_peers.sh FOLDER
set -euo pipefail

folder=$(realpath -m "${1:?usage: fetch_peers.sh FOLDER}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# keep NAME LIBRARY RELEASE
keep() {
    # One that needs a newer C library would be skipped by the loader.
    [[ -f $2 && -z $(cp -L "$2" probe.so && LD_PRELOAD=./probe.so env true 2>&1) ]] || return
    rm -rf "${folder:?}/$1"
    mkdir -p "$folder/$1" && cp -L "$2" "$folder/$1/" && echo "$3" | tee "$folder/$1/release"
}

# From Debian 13, through the system's own mirror. conda-forge's build does not replace malloc.
fetch_mimalloc() {
    local mirror keys=/usr/share/keyrings/debian-archive-keyring.gpg
    # shellcheck disable=SC2016 # the field is apt's
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' |
        sed -n 1p)
    [[ $mirror ]] || return
    mkdir -p lists/partial
    echo "deb [signed-by=$keys] $mirror trixie main" >sources.list
    local apt=(apt-get -qq -o "Dir::Etc::SourceList=$PWD/sources.list" -o Dir::Etc::SourceParts=-
        -o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD" -o "APT::Sandbox::User=$(id -un)")
    "${apt[@]}" update && "${apt[@]}" download libmimalloc3 && dpkg-deb -x ./*.deb mimalloc &&
        keep mimalloc mimalloc/usr/lib/*/libmimalloc.so.3 \
            "libmimalloc3 $(dpkg-deb -f ./*.deb Version)"
}

# Copied out of its environment, it uses the system's C++ runtime, as the programs expect.
fetch_tcmalloc() {
    micromamba create -y -q -p "$PWD/conda" -c conda-forge 'gperftools=2.18' >/dev/null &&
        keep tcmalloc conda/lib/libtcmalloc_minimal.so.4 \
            "$(basename conda/conda-meta/gperftools-*.json | cut -d- -f1,2 --output-delimiter=' ')"
}

status=0
fetch_mimalloc || { echo "could not fetch mimalloc 3, which needs Debian's apt" >&2 && status=1; }
fetch_tcmalloc || { echo "could not fetch gperftools 2.18, which needs micromamba" >&2 && status=1; }
exit "$status"
