/* Runs programs on every short sequence of small inputs, and prints how the runs ended. */
#include <setjmp.h>
#include <stdio.h>
#include <string.h>

enum { INPUTS = 7, VALUES = 3, NODES = 4, BLOCKS = 400, STEPS = 20000, STACK = 1 << 20 };
enum { ERROR = 1, INVALID = 2, LOST = 4, REMAINS = 8, ENDLESS = 16 };

static struct { void *words[3]; } pool[BLOCKS];
static char live[BLOCKS], *stack_base;
static int inputs[INPUTS], asked, blocks, steps, found;
static jmp_buf finish;

static void end(int how) { found |= how; longjmp(finish, 1); }
static int any_live(void) { return memchr(live, 1, BLOCKS) != 0; }
static void reach_error(void) { end(ERROR | (any_live() ? REMAINS : 0)); }

static int block_of(void *pointer) {
  unsigned long offset = (unsigned long)pointer - (unsigned long)pool;
  if (offset >= sizeof pool || !live[offset / sizeof *pool]) end(INVALID);
  return offset / sizeof *pool;
}

/* No block is used twice, and what was never set points nowhere. */
static void *allocate(void) {
  if (blocks == BLOCKS) end(0);
  live[blocks] = 1;
  return memset(&pool[blocks++], 0x55, sizeof *pool);
}

/* No program with so few inputs and nodes takes so many steps and then ends. */
static void step(void) {
  char here;
  if (++steps > STEPS || stack_base - &here > STACK) end(ENDLESS);
}

static void *checked(void *pointer) { block_of(pointer); return pointer; }
static void dispose(void *pointer) { if (pointer) live[block_of(pointer)] = 0; }

/* The second input is the number of nodes, and has more values. */
static int values(int index) { return index == 1 ? NODES + 1 : VALUES; }
static int any(void) { return asked < INPUTS ? inputs[asked++] : 0; }

static void run_all(int (*subject)(void)) {
  char here;
  stack_base = &here;
  found = 0;
  do {
    asked = blocks = steps = 0;
    memset(live, 0, BLOCKS);
    if (!setjmp(finish)) {
      subject();
      end(any_live() ? LOST | REMAINS : 0);
    }
    while (asked > 0 && ++inputs[asked - 1] == values(asked - 1)) inputs[--asked] = 0;
  } while (asked > 0);
  /* Short runs never show that a property holds. */
  puts("program\nending unfinished");
  if (found & ERROR) puts("ending error");
  if (found & INVALID) puts("ending invalid");
  if (found & LOST) puts("ending lost");
  if (found & REMAINS) puts("ending unfreed");
  if (found & ENDLESS) puts("ending cycle");
}

#define malloc(size) allocate()
#define free(pointer) dispose(pointer)
#define AT(pointer) ((Node *)checked(pointer))
#define STEP() step()
#define ENTER() step()
#define ANY() any()
