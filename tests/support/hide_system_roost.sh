#!/bin/sh
# Starts each test on a system that has Roost in /etc/ld.so.preload. Most run as they are. Those
# that need a program to start without Roost get a mount namespace in which that file is empty.

case "$TEST_PRELOAD $*" in
*/libjemalloc.so*) reason="it is a control that runs on jemalloc" ;;
*/preload/programs/test_* | */tests/bench/test_*) reason="it compares Roost with other allocators" ;;
*/preload/command/test_* | */sys/settings_test*) reason="it counts Roost's messages" ;;
*/install/test_* | */docs/test_examples.py*) reason="it installs a Roost of its own" ;;
*/soak/failing_calls.py*) reason="it looks for calls that come from the build's own library" ;;
*/malloc/sizes_test) reason="its limit on address space leaves no room for a second copy of Roost" ;;
*/peers/test_programs.py*) reason="it runs programs on the peers themselves too" ;;
*)
    if [ -z "$INTENDED_COLLECTOR" ] || [ -n "$TEST_PRELOAD" ]; then
        exec "$@"
    fi
    reason="the libgc.so.1 that it tests would be displaced"
    ;;
esac

echo "/etc/ld.so.preload is hidden from this test: $reason" >&2
[ "$(id -u)" = 0 ] || as_user="--map-current-user --keep-caps"
# shellcheck disable=SC2086 # as_user is two words or none
exec unshare $as_user --mount sh -ec 'mount --bind /dev/null /etc/ld.so.preload; exec "$@"' sh "$@"
