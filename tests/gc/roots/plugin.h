/* The library built from plugin.c, which lies beside the programs that load it. */
#pragma once

#define PLUGIN_PATH "$ORIGIN/libplugin.so"
