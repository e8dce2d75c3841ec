/* Runs instrumented programs on all their inputs, and prints how the runs ended. */

#include <setjmp.h>
#include <stdio.h>
#include <string.h>

enum { MAX_STEPS = 50000, MAX_DEPTH = 2000, MAX_UNFINISHED = 8, MAX_SAMPLES = 1500, MAX_SITES = 64, MAX_STATE = 64 };
enum { MAX_STATES = 600 };
enum ending { RETURNED, ERROR, OVERFLOW, CYCLE, UNDEFINED, UNFINISHED, RESTARTED, INVALID, LOST, UNFREED, ENDINGS };
static const char *const ENDING_NAMES[] = {
    "returned", "error", "overflow", "cycle", "undefined", "unfinished", "restarted", "invalid", "lost", "unfreed",
};

typedef unsigned long long word;
#define WORDS(...) (word[]){__VA_ARGS__}, sizeof((word[]){__VA_ARGS__}) / sizeof(word)

static jmp_buf run_start;
static int steps, depth, blocks, endings[ENDINGS], samples[MAX_SITES];
static char sampled[1 << 18];

static void end_run(enum ending ending) {
    endings[ending]++;
    if (blocks && (ending == RETURNED || ending == ERROR)) endings[UNFREED]++;
    longjmp(run_start, 1);
}

/* UBSan's checks call these instead of its library's. */
void __ubsan_handle_add_overflow(void *at, void *left, void *right) { end_run(OVERFLOW); }
void __ubsan_handle_sub_overflow(void *at, void *left, void *right) { end_run(OVERFLOW); }
void __ubsan_handle_mul_overflow(void *at, void *left, void *right) { end_run(OVERFLOW); }
void __ubsan_handle_divrem_overflow(void *at, void *left, void *right) { end_run(OVERFLOW); }
void __ubsan_handle_shift_out_of_bounds(void *at, void *left, void *right) { end_run(OVERFLOW); }
void __ubsan_handle_negate_overflow(void *at, void *operand) { end_run(OVERFLOW); }

/* Even at -O0, gcc folds `x + 1 > x` and narrows `(char)(x + y)` before UBSan sees them. Variables stop that. */
#define NEGATE(operand) ({ __auto_type a = (operand); __auto_type c = -a; c; })
#define CHECKED(left, operator, right, undefined) ({ \
    __auto_type a = (left); \
    __auto_type b = (right); \
    if (undefined) end_run(UNDEFINED); \
    __auto_type c = a operator b; \
    c; })
#define ARITHMETIC(left, operator, right) CHECKED(left, operator, right, 0)
#define DIVISION(left, operator, right) CHECKED(left, operator, right, b == 0)
#define SHIFT(left, operator, right) \
    CHECKED(left, operator, right, b < 0 || b >= 8 * sizeof(+a) || (#operator[0] == '<' && a < 0))
#define __VERIFIER_assert(holds) if (!(int)(holds)) end_run(ERROR)

/* Brent's cycle detection, over the rounds of one loop or the open calls of one function. */
struct watch {
    unsigned visits;
    word saved[MAX_STATE];
};

static void visit(struct watch *watch, const word *state, size_t size) {
    if (size > MAX_STATE || ++steps > MAX_STEPS) end_run(UNFINISHED);
    if (watch->visits && !memcmp(watch->saved, state, size * sizeof(word))) end_run(CYCLE);
    watch->visits++;
    if (!(watch->visits & (watch->visits - 1))) memcpy(watch->saved, state, size * sizeof(word));
}

struct frame {
    struct watch watch;
    struct frame *outer, **innermost;
};

static void enter(struct frame *frame, struct frame **innermost, const word *state, size_t size) {
    if (++depth > MAX_DEPTH) end_run(UNFINISHED);
    frame->outer = *innermost;
    frame->innermost = innermost;
    *innermost = frame;
    if (frame->outer) frame->watch = frame->outer->watch;
    else frame->watch.visits = 0;
    visit(&frame->watch, state, size);
}

static void leave(struct frame *frame) {
    depth--;
    *frame->innermost = frame->outer;
}

#define ENTER(innermost, ...) \
    struct frame frame __attribute__((cleanup(leave))); \
    enter(&frame, &innermost, WORDS(__VA_ARGS__))

/* Prints most of the distinct values at a probe. One that is missed only makes an assertion less tight. */
static void observe(int site, const word *values, size_t size) {
    word hash = site;
    for (size_t i = 0; i < size; i++) hash = (hash ^ hash >> 29 ^ values[i]) * 0x9e3779b97f4a7c15 + 1;
    if (site >= MAX_SITES || samples[site] == MAX_SAMPLES || sampled[hash >> 46]) return;
    sampled[hash >> 46] = 1;
    samples[site]++;
    printf("sample %d", site);
    for (size_t i = 0; i < size; i++) printf(" %llu", values[i]);
    puts("");
}

/* What has become of an array. Nothing is really freed. `blocks` counts the arrays on the heap. */
enum block { LIVE, FREED, NULLED };

static void touch(enum block block, int index, int length) {
    if (block != LIVE || index < 0 || index >= length) end_run(INVALID);
}

/* The arrays that this run has given up. A pointer into one may outlive it, so accesses are checked by address. */
static struct { const char *start, *end; } released[MAX_STATE];
static int releases;

static void reach(const void *address) {
    for (int at = 0; at < releases; at++)
        if (released[at].start <= (const char *)address && (const char *)address < released[at].end) end_run(INVALID);
}

#define ACCESSED(object) (*({ __auto_type address = &(object); reach(address); address; }))

static void release(enum block *block, int frees, const void *start, const void *end) {
    if (frees && *block == FREED) end_run(INVALID);
    if (*block == LIVE) released[releases].start = start, released[releases++].end = end;
    if (*block == LIVE && frees) blocks--;
    if (*block == LIVE && !frees) endings[LOST]++;
    *block = frees && *block == LIVE ? FREED : NULLED;
}

/* The states between the rounds of a reactive program, breadth first. The first stands for the start. */
static word states[MAX_STATES][MAX_STATE];
static int known, current;

static void restart(const word *state, size_t size) {
    for (int other = 1; other < known; other++)
        if (!memcmp(states[other], state, size * sizeof(word))) end_run(RESTARTED);
    if (known == MAX_STATES) end_run(UNFINISHED);
    memcpy(states[known++], state, size * sizeof(word));
    end_run(RESTARTED);
}

/* The program takes its inputs from the digits of this number. */
static unsigned choice;

static word next_input(word lowest, unsigned count) {
    word value = lowest + choice % count;
    choice /= count;
    return value;
}

static void run_all(int (*program)(void), unsigned runs) {
    puts("program");
    memset(endings, 0, sizeof endings);
    memset(samples, 0, sizeof samples);
    memset(sampled, 0, sizeof sampled);
    for (current = 0, known = 1; current < known; current++) {
        for (volatile unsigned run = 0; run < runs && endings[UNFINISHED] < MAX_UNFINISHED; run++) {
            choice = run;
            steps = depth = blocks = releases = 0;
            if (!setjmp(run_start)) {
                program();
                end_run(RETURNED);
            }
        }
    }
    for (int ending = 0; ending < ENDINGS; ending++)
        if (endings[ending]) printf("ending %s\n", ENDING_NAMES[ending]);
}
