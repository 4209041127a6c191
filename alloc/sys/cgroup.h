/* Finds the process's cgroup, in either version, and reads its files and its ancestors'. malloc
 * does this on its caller's stack, so the buffers are the reader's and there is no snprintf. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define CGROUP_PATH_CAPACITY 512

typedef enum { CGROUP_V1, CGROUP_V2 } cgroup_version;

/* For one thread at a time. */
typedef struct {
    cgroup_version version;
    char *mount_end;                      /* within `path` */
    char path[CGROUP_PATH_CAPACITY + 32]; /* the folder that is being read */
    char group[CGROUP_PATH_CAPACITY];     /* as /proc/self/cgroup names it */
    char text[4096]; /* the last file; version 1 repeats a pod's long group on a dozen lines */
} cgroup_reader;

typedef enum {
    CGROUP_UNKNOWN, /* /proc is out of reach */
    CGROUP_NONE,
    CGROUP_FOUND, /* though its folder may turn out to have no files */
} cgroup_search;

/* Goes to the process's own cgroup for a controller. */
cgroup_search cgroup_find(cgroup_reader *r, const char *controller);

/* Goes to the parent, unless this is the highest cgroup that is mounted. */
bool cgroup_ascend(cgroup_reader *r);

/* Reads a file of the folder, such as "/memory.stat", into `text`. */
bool cgroup_read(cgroup_reader *r, const char *name);

/* The file's number after `skip` others; SIZE_MAX for "max", -1 or no file. */
size_t cgroup_read_number(cgroup_reader *r, const char *name, int skip);

/* The number on the line of `text` that has this key, or 0. */
size_t cgroup_statistic(const cgroup_reader *r, const char *key);
