/* Each move is a permutation of the stickers, found by turning their places in space. */
#include "bench/numa/rubik.h"

#include <string.h>

#include "bench/numa/application.h"

/* From the cube's centre, in half pieces: 3 or -3 on one axis, and -2, 0 or 2 on the others. */
typedef struct {
    int along[3];
} place;

/* For each move, the sticker that arrives in each place. */
static uint8_t sources[MOVES][STICKERS];

static size_t axis_of(face side)
{
    return side / 2;
}

static int sign_of(face side)
{
    return side % 2 ? -1 : 1;
}

static place place_of(size_t sticker)
{
    static const int ring[FACE_STICKERS][2] = {{-2, -2}, {-2, 0}, {-2, 2}, {0, 2},
                                               {2, 2},   {2, 0},  {2, -2}, {0, -2}};
    face side = sticker / FACE_STICKERS;
    size_t axis = axis_of(side);
    place found;
    found.along[axis] = 3 * sign_of(side);
    found.along[(axis + 1) % 3] = ring[sticker % FACE_STICKERS][0];
    found.along[(axis + 2) % 3] = ring[sticker % FACE_STICKERS][1];
    return found;
}

static size_t sticker_at(place wanted)
{
    for (size_t sticker = 0;; sticker++) {
        place found = place_of(sticker);
        if (memcmp(&found, &wanted, sizeof found) == 0)
            return sticker;
    }
}

static place after_quarter_turn(place before, face turned)
{
    size_t axis = axis_of(turned), u = (axis + 1) % 3, v = (axis + 2) % 3;
    int sign = sign_of(turned);
    place after = before;
    if (before.along[axis] * sign >= 2) {
        after.along[u] = sign * before.along[v];
        after.along[v] = -sign * before.along[u];
    }
    return after;
}

void rubik_init(void)
{
    for (face turned = 0; turned < FACES; turned++) {
        for (size_t sticker = 0; sticker < STICKERS; sticker++) {
            place now = place_of(sticker);
            for (size_t quarters = 1; quarters <= 3; quarters++) {
                now = after_quarter_turn(now, turned);
                sources[move_of(turned, quarters)][sticker_at(now)] = sticker;
            }
        }
    }
}

cube cube_solved(void)
{
    cube solved;
    for (size_t sticker = 0; sticker < STICKERS; sticker++)
        solved.colours[sticker] = sticker / FACE_STICKERS;
    return solved;
}

cube cube_moved(const cube *self, size_t move)
{
    cube moved;
    for (size_t sticker = 0; sticker < STICKERS; sticker++)
        moved.colours[sticker] = self->colours[sources[move][sticker]];
    return moved;
}

cube cube_scrambled(size_t moves, uint64_t *seed)
{
    cube scrambled = cube_solved();
    face turned = RIGHT;
    for (size_t i = 0; i < moves; i++) {
        turned = (turned + 1 + draw_below(seed, FACES - 1)) % FACES; /* never twice running */
        scrambled = cube_moved(&scrambled, move_of(turned, 1 + draw_below(seed, 3)));
    }
    return scrambled;
}

size_t cube_misplaced_stickers(const cube *self)
{
    size_t misplaced = 0;
    for (size_t sticker = 0; sticker < STICKERS; sticker++)
        misplaced += self->colours[sticker] != sticker / FACE_STICKERS;
    return misplaced;
}

uint64_t cube_hash(const cube *self)
{
    uint64_t hash = 0;
    for (face side = 0; side < FACES; side++) {
        uint64_t colours;
        memcpy(&colours, &self->colours[side * FACE_STICKERS], sizeof colours);
        hash = mix(hash + colours);
    }
    return hash;
}
