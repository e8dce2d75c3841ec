/* Runs scripts on sample inputs. gcc reports each access to memory to the functions below. */

#include "../harness.h"

#include <sys/mman.h>

enum { RUNS = 120, SMALL_RUNS = 84, BLOCKS = 128, SPACING = 1 << 26, MOST_BYTES = 1 << 16 };
/* States are compared only in a long run, as that takes time. */
enum { UNWATCHED_STEPS = 2000, UNWATCHED_DEPTH = 400, MOST_STEPS = 2500 };
#define UNSANITIZED __attribute__((no_sanitize("kernel-address", "undefined")))
#define UNCHECKED UNSANITIZED static

/* The globals of all scripts. */
struct cell { char tag; int value; };
static struct record { int u, v; struct record *link; int *to; } shared;
static int g, *table;

/* Each array has its own stretch of addresses, so that no index leads from one into another. */
static struct { size_t size; char is_live, is_heap; } placed[BLOCKS];
static char *arena, *stack_base;
static int used, ticks;
static word inputs;
static struct frame *innermost;
extern char __executable_start, _end;

UNCHECKED char *start_of(size_t block) { return arena + block * SPACING + SPACING / 2; }

UNCHECKED void *check(const void *pointer, size_t size) {
    char here, *at = (char *)pointer;
    size_t block = (size_t)(at - arena) / SPACING;
    if (!size || (&here < at && at < stack_base + 4096) || (&__executable_start <= at && at < &_end)) return at;
    if (block >= used || !placed[block].is_live || size > placed[block].size) end_run(INVALID);
    if ((size_t)(at - start_of(block)) > placed[block].size - size) end_run(INVALID);
    return at;
}

#define HOOK(name, size) UNSANITIZED void name(void *at, size_t n) { check(at, size); }
#define HOOKS(suffix, size) HOOK(__asan_load##suffix##_noabort, size) HOOK(__asan_store##suffix##_noabort, size)
HOOKS(1, 1) HOOKS(2, 2) HOOKS(4, 4) HOOKS(8, 8) HOOKS(16, 16) HOOKS(N, n)
void __asan_handle_no_return(void) {}

UNCHECKED void *place(size_t size, int byte, int is_heap) {
    if (used == BLOCKS || size > MOST_BYTES) end_run(UNFINISHED);
    placed[used].size = size;
    placed[used].is_live = 1;
    placed[used].is_heap = is_heap;
    blocks += is_heap;
    return memset(start_of(used++), byte, size);
}

UNCHECKED void dispose(void *pointer) {
    size_t block = (size_t)((char *)pointer - arena) / SPACING;
    if (!pointer) return;
    if (block >= used || pointer != start_of(block)) end_run(INVALID);
    if (!placed[block].is_live || !placed[block].is_heap) end_run(INVALID);
    placed[block].is_live = 0;
    blocks--;
}

UNCHECKED void *resize(void *old, size_t size) {
    if (!size) end_run(UNDEFINED);
    void *new = place(size, 1, 1);
    dispose(old);
    size_t kept = old ? placed[(size_t)((char *)old - arena) / SPACING].size : 0;
    return memcpy(new, old, kept < size ? kept : size);
}

UNCHECKED void move(void *to, void *from, size_t size) { memmove(check(to, size), check(from, size), size); }
UNCHECKED void fill(void *to, int byte, size_t size) { memset(check(to, size), byte, size); }

UNCHECKED word mixed(word hash, word value) { return (hash ^ hash >> 29 ^ value) * 0x9e3779b97f4a7c15 + 1; }

/* Of all that a loop or a call depends on, besides its own variables. */
UNCHECKED word digest(void) {
    word hash = mixed(mixed(inputs, g), blocks);
    for (int block = 0; block < used; block++)
        for (size_t at = 0; at < placed[block].size; at += sizeof(word))
            hash = mixed(hash, *(word *)(start_of(block) + at));
    return hash;
}

UNCHECKED int is_long_run(void) {
    if (++ticks > MOST_STEPS) end_run(UNFINISHED);
    return ticks > UNWATCHED_STEPS;
}

/* The first input is a size and the second often a key. They also take the rare values of mutations.py. */
UNCHECKED int any(void) {
    static const int RARE_SIZES[] = {9, 13, 23}, LIMITS[] = {-2147483647 - 1, 2147483647};
    word drawn = mixed(mixed(mixed(choice, ++inputs), 0), 0) >> 33;
    if (inputs == 1 && choice == RUNS - 1) return 300;
    if (inputs == 1 && choice >= SMALL_RUNS) return RARE_SIZES[(choice - SMALL_RUNS) * 3 / (RUNS - SMALL_RUNS)];
    if (inputs == 1) return choice % 7;
    if (inputs == 2 && choice % 4 == 0) return 731;
    if (choice % 16 == 1 && drawn % 3 == 0) return LIMITS[drawn / 3 % 2];
    return choice % 3 ? drawn % 9 - 2 : choice < SMALL_RUNS ? drawn % 3 : drawn % 14;
}

static int (*script)(void);

UNCHECKED int run_script(void) {
    char here;
    if (endings[CYCLE] > MAX_UNFINISHED) end_run(UNFINISHED);
    stack_base = &here;
    g = used = ticks = inputs = 0;
    innermost = 0;
    memset(&shared, 0, sizeof shared);
    table = place(32 * sizeof *table, 0, 0);
    script();
    /* Only `shared` can hold a pointer once `main` has returned. */
    if (blocks && !shared.link && !shared.to) endings[LOST]++;
}

UNCHECKED void sample(int (*main)(void)) {
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    if (!arena) arena = mmap(0, (size_t)BLOCKS * SPACING, PROT_READ | PROT_WRITE, flags, -1, 0);
    script = main;
    run_all(run_script, RUNS);
    /* Samples never show that a property holds. */
    puts("ending unfinished");
}

#define CALLED(...) \
    struct watch rounds; \
    rounds.visits = 0; \
    is_long_run(); \
    ENTER(innermost, __LINE__, depth > UNWATCHED_DEPTH ? digest() : depth, ##__VA_ARGS__)
#define ROUND(...) (is_long_run() ? visit(&rounds, WORDS(__COUNTER__, digest(), ##__VA_ARGS__)) : (void)0)
#define __VERIFIER_nondet_int() any()
#define reach_error() end_run(ERROR)
/* What was never written is no zero, so that a missing write shows. */
#define malloc(size) place(size, 1, 1)
#define calloc(count, size) place((count) * (size), 0, 1)
#define realloc(old, size) resize(old, size)
#define free(pointer) dispose(pointer)
#define memmove(to, from, size) move(to, from, size)
#define memset(to, byte, size) fill(to, byte, size)
