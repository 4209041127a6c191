/* For a test program that plays one of several scenes. Its first argument names the scene. */
#pragma once

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A function that has a frame and a name of its own. */
#define SITE __attribute__((noinline)) static

#define CHECK(condition)                                                                           \
    ((condition) ? (void)0 : (fputs("failed: " #condition "\n", stderr), abort()))

typedef struct {
    const char *name;
    void (*play)(void);
} scene;

/* The arguments after the scene's name. */
__attribute__((unused)) static char **scene_arguments;

#define SCENE(function) ((scene){#function, function})

/* Gives main's result. It is a macro so that main itself calls the scene. */
#define PLAY_SCENE(argc, argv, ...)                                                                \
    ({                                                                                             \
        const scene scenes[] = {__VA_ARGS__, {0}};                                                 \
        const scene *chosen = scenes;                                                              \
        while (chosen->name && ((argc) < 2 || strcmp(chosen->name, (argv)[1]) != 0))               \
            chosen++;                                                                              \
        scene_arguments = (argv) + 2;                                                              \
        if (chosen->play)                                                                          \
            chosen->play();                                                                        \
        chosen->play ? 0 : 2;                                                                      \
    })
