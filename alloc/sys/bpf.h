/* Runs a seccomp filter's program as the kernel would. */
#pragma once

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdint.h>

/* One of the SECCOMP_RET values. The program need not be valid: one that goes astray kills. */
uint32_t bpf_run(const struct sock_filter *program, size_t length, const struct seccomp_data *call);
