/* libunwind exports _Unwind_* and backtrace, which would displace libgcc's and glibc's, so it is
 * loaded privately. The little that we use of its ABI is declared here.
 *
 * Left to itself, it finds tables under the loader's lock, and tests addresses by writing them to a
 * pipe that the program may have closed. So we use it as a debugger does, and answer its questions
 * about the process ourselves. */
#include "gc/inspect/unwind.h"

#include <dlfcn.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/single_threaded.h>

#include "alloc/sys/kernel.h"
#include "alloc/sys/output.h"
#include "alloc/sys/vm.h"
#include "gc/inspect/stack_module.h"
#include "gc/threads/signal_frame.h"

#ifdef __aarch64__
#define TARGET "aarch64"
enum { REGISTER_FP = 29, REGISTER_SP = 31, REGISTER_PC = 32, REGISTER_RETURN = 30 };
enum { CURSOR_WORDS = 512, LEAST_INSTRUCTION = 4 };
#else
#define TARGET "x86_64"
enum { REGISTER_FP = 6, REGISTER_SP = 7, REGISTER_PC = 16, REGISTER_RETURN = 16 };
enum { CURSOR_WORDS = 127, LEAST_INSTRUCTION = 1 };
#endif

enum { REFUSED = -8, NO_INFORMATION = -10, CACHE_NONE = 0, FORMAT_REMOTE_TABLE = 2 };

/* A layout is learnt by stepping from made-up registers. A word of their stack holds its own
 * address and a flag, so each result tells where it came from. */
#define MADE_UP_SP ((uintptr_t)1 << 60)
#define MADE_UP_FP ((uintptr_t)1 << 61)
#define WAS_LOADED ((uintptr_t)1 << 62)

typedef struct {
    frame_registers from;
    bool made_up, found_tables;
    span readable; /* needs no test */
} step;

/* The start of .eh_frame_hdr, in the one form that linkers write. */
typedef struct {
    uint8_t version, frames_encoding, count_encoding, entry_encoding;
    uint32_t frames, count;
    int32_t entries[][2];
} table_header;

/* unw_dyn_info_t. Its table moved up by a word in version 1.6. */
typedef struct {
    void *next, *previous;
    span code;
    uintptr_t global_pointer;
    int32_t format, padding;
    uintptr_t words[5];
} table_description;

static struct {
    void *space;
    size_t table_word;
    int (*init_remote)(void *cursor, void *space, step *s);
    int (*step)(void *cursor);
    int (*get_reg)(void *cursor, int number, uintptr_t *value);
    int (*is_signal_frame)(void *cursor);
    int (*search_table)(void *space, uintptr_t address, table_description *table, void *procedure,
                        int with_rules, step *s);
} unw;

/* ---- libunwind's questions */

static int find_procedure(void *space, uintptr_t address, void *procedure, int with_rules, step *s)
{
    const stack_module *m = stack_module_at(address);
    const table_header *header = m ? m->unwind_index : NULL;
    if (!header || memcmp(header, "\x01\x1b\x03\x3b", 4) != 0 || header->count == 0)
        return NO_INFORMATION;
    table_description table = {.code = m->code, .format = FORMAT_REMOTE_TABLE};
    table.words[unw.table_word] = (uintptr_t)header;
    table.words[unw.table_word + 1] = header->count * sizeof header->entries[0] / sizeof(uintptr_t);
    table.words[unw.table_word + 2] = (uintptr_t)header->entries;
    s->readable = m->unwind_segment;
    int result = unw.search_table(space, address, &table, procedure, with_rules, s);
    s->found_tables = result >= 0;
    return result;
}

static void release_procedure(void)
{
}

static int know_nothing(void)
{
    return NO_INFORMATION;
}

static int read_memory(void *space, uintptr_t address, uintptr_t *value, int write, step *s)
{
    (void)space;
    span word = {(char *)address, (char *)(address + sizeof *value)};
    if (write || address >= WAS_LOADED)
        return REFUSED;
    if (s->made_up && address >= MADE_UP_SP / 2)
        *value = address + WAS_LOADED;
    else if ((span_holds(s->readable, word.start) && word.end <= s->readable.end) ||
             vm_is_readable(word))
        memcpy(value, word.start, sizeof *value);
    else
        return REFUSED;
    return 0;
}

static int read_register(void *space, int number, uintptr_t *value, int write, step *s)
{
    (void)space;
    if (write || (number != REGISTER_PC && number != REGISTER_SP && number != REGISTER_FP))
        return REFUSED;
    *value = number == REGISTER_PC   ? s->from.address - LEAST_INSTRUCTION /* inside the call */
             : number == REGISTER_SP ? s->from.stack_pointer
                                     : s->from.frame_pointer;
    return 0;
}

/* ---- Stepping */

/* Positive if there is a caller, 0 if there is none, and negative on failure. */
static int take_step(step *s, frame_registers *caller)
{
    _Alignas(16) uintptr_t cursor[CURSOR_WORDS];
    stack_hold_off_fork();
    int result = unw.init_remote(cursor, unw.space, s) == 0 ? unw.step(cursor) : REFUSED;
    if (result > 0 && (unw.get_reg(cursor, REGISTER_RETURN, &caller->address) != 0 ||
                       unw.get_reg(cursor, REGISTER_SP, &caller->stack_pointer) != 0 ||
                       unw.get_reg(cursor, REGISTER_FP, &caller->frame_pointer) != 0))
        result = REFUSED;
    if (result > 0 && unw.is_signal_frame(cursor) > 0)
        caller->address += LEAST_INSTRUCTION; /* as if the interrupted instruction were a call */
    stack_allow_fork();
    return result;
}

bool unwind_step(frame_registers *frame)
{
#ifdef __aarch64__
    if (is_signal_return(frame->address)) {
        const mcontext_t *saved = interrupted_registers(frame->stack_pointer);
        if (!vm_is_readable((span){(char *)saved, (char *)&saved->pstate}))
            return false;
        *frame =
            (frame_registers){saved->pc + LEAST_INSTRUCTION, saved->sp, saved->regs[REGISTER_FP]};
        return true;
    }
#endif
    return take_step(&(step){.from = *frame}, frame) > 0;
}

static bool find_offset(uintptr_t value, uintptr_t base, int32_t *offset)
{
    return !__builtin_sub_overflow(value, base, offset);
}

frame_layout unwind_guess_layout(uintptr_t address __attribute__((unused)))
{
#ifdef __aarch64__
    if (is_signal_return(address))
        return (frame_layout){.sort = FRAME_IRREGULAR};
#endif
    return (frame_layout){8, 0, 16, FRAME_AT_FRAME_POINTER, true};
}

frame_layout unwind_layout_at(uintptr_t address)
{
    step s = {{address, MADE_UP_SP, MADE_UP_FP}, .made_up = true};
    frame_registers caller = {0};
    int result = take_step(&s, &caller);
    if (!s.found_tables)
        return unwind_guess_layout(address);
    if (result == 0)
        return (frame_layout){.sort = FRAME_OUTERMOST};
    bool at_stack_pointer = caller.stack_pointer < MADE_UP_SP + MADE_UP_SP / 2;
    uintptr_t base = at_stack_pointer ? MADE_UP_SP : MADE_UP_FP;
    frame_layout layout = {
        .sort = at_stack_pointer ? FRAME_AT_STACK_POINTER : FRAME_AT_FRAME_POINTER,
        .saves_frame_pointer = caller.frame_pointer != MADE_UP_FP,
    };
    bool regular = result > 0 && find_offset(caller.stack_pointer, base, &layout.end) &&
                   find_offset(caller.address, base + WAS_LOADED, &layout.return_address) &&
                   (!layout.saves_frame_pointer ||
                    find_offset(caller.frame_pointer, base + WAS_LOADED, &layout.frame_pointer));
    return regular ? layout : (frame_layout){.sort = FRAME_IRREGULAR};
}

/* ---- Loading */

NOINLINE static bool can_read_own_tables(void)
{
    step s = {{(uintptr_t)__builtin_return_address(0), MADE_UP_SP, MADE_UP_FP}, .made_up = true};
    take_step(&s, &(frame_registers){0});
    return s.found_tables;
}

/* Its first use opens that pipe. Were we to close it, a program that uses libunwind too would have
 * its own files written to under those numbers. If the opening fails, libunwind tries again when it
 * needs the pipe; so we make it fail, unless another thread would notice. */
static bool use_without_descriptors(int (*set_caching_policy)(void *space, int policy))
{
    struct rlimit64 limit;
    bool lowered =
        __libc_single_threaded && KERNEL(prlimit64, 0, RLIMIT_NOFILE, NULL, &limit) == 0 &&
        KERNEL(prlimit64, 0, RLIMIT_NOFILE, &(struct rlimit64){.rlim_max = limit.rlim_max}, 0) == 0;
    int result = set_caching_policy(unw.space, CACHE_NONE);
    if (lowered)
        KERNEL(prlimit64, 0, RLIMIT_NOFILE, &limit, NULL);
    return result == 0;
}

static THREAD_LOCAL bool starting;

bool unwind_is_starting(void)
{
    return starting;
}

static bool start(void *(*create_space)(void *accessors, int byte_order), void *set_caching_policy)
{
    void *accessors[16] = {find_procedure, release_procedure, know_nothing, read_memory,
                           read_register,  know_nothing,      know_nothing};
    if (!(unw.space = create_space(accessors, 0)) || !use_without_descriptors(set_caching_policy))
        return false;
    for (unw.table_word = 2; unw.table_word > 0; unw.table_word--)
        if (can_read_own_tables())
            return true;
    return false;
}

bool unwind_load(void)
{
    void *library = dlopen("libunwind-" TARGET ".so.8", RTLD_NOW | RTLD_LOCAL);
    void *found = library;
#define FIND(name) (found = found ? dlsym(library, "_U" TARGET "_" name) : NULL)
    unw.init_remote = FIND("init_remote");
    unw.step = FIND("step");
    unw.get_reg = FIND("get_reg");
    unw.is_signal_frame = FIND("is_signal_frame");
    unw.search_table = FIND("dwarf_search_unwind_table");
    void *create_space = FIND("create_addr_space");
    void *set_caching_policy = FIND("set_caching_policy");
    starting = true;
    bool started = found && start(create_space, set_caching_policy);
    starting = false;
    if (started)
        return true;
    output_line("no stacks will be recorded, for want of libunwind: %s",
                found ? "this one cannot read Roost's own tables" : dlerror());
    return false;
}
