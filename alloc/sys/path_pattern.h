/* A path to write to, in which "%p" is the process id and "%%" is "%". Nothing here allocates;
 * false comes with errno. */
#pragma once

#include <limits.h>

#include "alloc/sys/parse.h"

/* Starts zeroed. */
typedef struct {
    size_t directory_length; /* of the working directory in front, where "%p" means itself */
    char text[2 * PATH_MAX + sizeof ".%p"];
} path_pattern;

/* Anchors a relative path in the working directory. */
bool path_pattern_set(path_pattern *pattern, text_span path);

/* Adds ".%p" to a pattern that has no "%p". */
void path_pattern_require_process_id(path_pattern *pattern);

/* The room that an expansion needs. It is at most PATH_MAX, which a small stack may not have. */
size_t path_pattern_room(const path_pattern *pattern);

bool path_pattern_expand(const path_pattern *pattern, char *path);

/* Finds most mistakes, and leaves no empty file behind. */
bool path_pattern_looks_writable(const path_pattern *pattern);
