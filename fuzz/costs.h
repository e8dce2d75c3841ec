/* Runs a generated program on many inputs, and prints what each run costs. A run is cut off at an overflow. */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>

enum { MOST_STEPS = 20000, RUNS = 160 };

int cost;
static long steps, calls, depth, open_frames;
static unsigned long state;
static sigjmp_buf stop;

static unsigned draw(unsigned count) {
  state = state * 6364136223846793005ul + 1442695040888963407ul;
  return (state >> 33) % count;
}

/* Some runs always choose the same way, since the extremes often lie there. */
static int bias;
int any(void) { return bias < 2 ? bias : (int)draw(4) - 1; }

static void step(void) {
  if (++steps > MOST_STEPS) siglongjmp(stop, 1);
}

static int enter(void) {
  calls++;
  if (++open_frames > depth) depth = open_frames;
  step();
  return 0;
}

static void leave(int *frame) { open_frames--; }

static void trapped(int signal) { siglongjmp(stop, 1); }

static void run_all(void (*entry)(int, int, int)) {
  static const int sizes[] = {-40, -7, -2, -1, 0, 1, 1, 2, 3, 4, 5, 6, 8, 9, 13, 16, 33, 100};
  static int run, inputs[3];
  signal(SIGILL, trapped);
  signal(SIGFPE, trapped);
  puts("program");
  for (state = 1, run = 0; run < RUNS; run++) {
    for (int at = 0; at < 3; at++) inputs[at] = sizes[draw(sizeof sizes / sizeof *sizes)];
    steps = calls = depth = open_frames = 0;
    bias = run % 4;
    int ending = sigsetjmp(stop, 1);
    if (!ending) entry(inputs[0], inputs[1], inputs[2]);
    printf("%d %d %d %d %ld %ld %ld %d\n", !ending, inputs[0], inputs[1], inputs[2], steps, calls, depth, cost);
  }
}
