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

# Ranks stay on this machine. The examples say "mpiexec -n RANKS PROGRAM...".
mpiexec() {
    [[ $1 == -n ]] && python3 -B "$SOURCE/bench/remote/mpi_job.py" "$2" libgc "$TEST_BUILD_DIR" "${@:3}"
}

# These would change the build under test, or start the tests again.
meson() {
    case $1 in
    setup) command meson introspect --projectinfo "$2" ;;
    test) command meson "$@" --no-rebuild --list | grep 'roost:' ;;
    *) return 1 ;;
    esac
}

ninja() {
    command ninja -n "$@" libroost.so
}
