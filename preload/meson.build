preload_sources = files(
  'aligned.c', 'atfork.c', 'dispatch.c', 'exit.c', 'foreign.c', 'malloc.c', 'mallinfo.c', 'new.c',
)

# Wrappers of libc calls, which hide the collector from a program that knows nothing of it.
preload_sources += files(
  'closing.c', 'credentials.c', 'handlers.c', 'next.c', 'restarted.c', 'transfers.c', 'waits.c',
)
