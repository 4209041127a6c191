/* Reading the settings from the environment. */
#pragma once

#include "alloc/sys/settings.h"

/* Reads the environment and chooses the mode, with one line for each bad value or unknown name. It
 * allocates nothing and may run before any constructor, libc's included. */
void settings_load(void);

/* The two halves of settings_load, for the command. The first stores every good value; the second
 * prints the lines, and gives whether there was no need to. */
void settings_read(char *const *environment, roost_settings *into);
bool settings_check(char *const *environment);
