# Wrappers of libc calls, which hide the collector from a program that knows nothing of it.
preload_sources += files(
  'advice.c', 'atfork.c', 'clone.c', 'closing.c', 'credentials.c', 'exit.c', 'handlers.c',
  'link_map.c', 'locking.c', 'mincore.c', 'next.c', 'reserve.c', 'restarted.c', 'sandbox.c',
  'syscall.c', 'transfers.c', 'waits.c',
)
