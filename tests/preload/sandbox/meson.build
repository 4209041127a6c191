# Programs under a seccomp filter, or with little stack.
