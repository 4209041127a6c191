/* mallctl's names, and the arrays of numbers (MIBs) that stand for them. */
#pragma once

#include "alloc/pages/size_class.h"
#include "preload/peers/name_list.h"

#define BIN_COUNT      (CLASS_COUNT - 1) /* bin i is size class i + 1 */
#define NAME_PARTS_MAX 6

#define AS_IDENTIFIER(identifier, ...) CTL_##identifier,
typedef enum { CONTROL_NAMES(AS_IDENTIFIER) CONTROL_COUNT } control_id;

typedef enum {
    TYPE_VOID,
    TYPE_BOOL,
    TYPE_UNSIGNED,
    TYPE_SIZE,
    TYPE_SSIZE,
    TYPE_U64,
    TYPE_STRING,
    TYPE_POINTER,
} control_type;

typedef enum {
    ACCESS_READ,
    ACCESS_READ_WRITE,
    ACCESS_WRITE,
    ACCESS_CALL,      /* with no value either way */
    ACCESS_CALL_WITH, /* a value, or none */
    ACCESS_CREATE,    /* gives the number of something new */
    ACCESS_LOOK_UP,   /* takes an address, and gives a value */
    ACCESS_WITHHELD,  /* a counter that the fast paths would have to keep */
} control_access;

/* It holds no pointer, which every program would relocate as it starts. */
typedef struct {
    char name[38];
    uint8_t type, access;
} control_entry;

extern INTERNAL const control_entry control_table[CONTROL_COUNT];

/* A name with its numbers filled in. */
typedef struct {
    control_id id;
    size_t arena; /* ARENAS_ALL also if the name has none */
    size_t bin;
} control;

/* Translates a name, or its first parts, and gives how many they are; 0 if it is unknown. */
size_t name_to_mib(const char *name, size_t mib[NAME_PARTS_MAX]);

/* False unless the MIB is a whole name whose numbers exist. */
bool mib_to_control(const size_t *mib, size_t depth, control *found);
