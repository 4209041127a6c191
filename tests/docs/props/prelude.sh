# shellcheck shell=bash
# Read before each of the manual's examples.
set -o pipefail
export GUILE_AUTO_COMPILE=0
trap 'jobs -p | xargs --no-run-if-empty kill' EXIT

await_server() {
    until grep -qsx $! server.pid; do
        kill -0 $!
        sleep 0.05
    done
}

# Ranks stay on this machine.
mpiexec() {
    UCX_TLS=sm,self mpiexec.mpich -launcher fork -hosts 127.0.0.1 -localhost 127.0.0.1 "$@"
}

# These would change the build under test, or start the tests again.
meson() {
    case $1 in
    setup) command meson introspect --projectinfo "$2" ;;
    test) command meson "$@" --no-rebuild --list | grep ' / ' ;;
    *) return 1 ;;
    esac
}

ninja() {
    command ninja -n "$@" libroost.so
}
