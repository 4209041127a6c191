/* Rubik's cube, as the colours of its stickers. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef enum { RIGHT, LEFT, UP, DOWN, FRONT, BACK, FACES } face;

/* The centres never move, and are left out. */
enum { FACE_STICKERS = 8, STICKERS = FACES * FACE_STICKERS, MOVES = FACES * 3 };

typedef struct {
    uint8_t colours[STICKERS];
} cube;

/* The number of the move that turns a face clockwise by 1, 2 or 3 quarters. */
static inline size_t move_of(face turned, size_t quarters)
{
    return turned + FACES * (quarters - 1);
}

/* Works out the moves. Call it first, on one thread. */
void rubik_init(void);

cube cube_solved(void);
cube cube_moved(const cube *self, size_t move);
cube cube_scrambled(size_t moves, uint64_t *seed);
size_t cube_misplaced_stickers(const cube *self);
uint64_t cube_hash(const cube *self);
