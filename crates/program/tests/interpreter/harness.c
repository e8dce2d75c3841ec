/* Runs a task, compiled with -Dmain=task_main -finstrument-functions, once for each line of inputs.
   Prints how each run ended, how many inputs it read and how many calls it made. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

int task_main(void);
void reach_error(void) __attribute__((weak));

static char line[1 << 16], *cursor;
static unsigned long inputs, calls;

static void __attribute__((noreturn)) finish(const char *ending, int status) {
  dprintf(1, "%s %d, %lu inputs, %lu calls\n", ending, status, inputs, calls);
  _exit(0);
}

void __cyg_profile_func_enter(void *function, void *site) {
  if (function == (void *)reach_error) finish("error", 0);
  calls++;
}
void __cyg_profile_func_exit(void *function, void *site) {}
void __wrap_abort(void) { finish("abort", 0); }
void __wrap_exit(int status) { finish("exit", 0); }

#define NONDET(name, type) \
  type __VERIFIER_nondet_##name(void) { inputs++; return (type)strtoull(cursor, &cursor, 10); }
NONDET(bool, _Bool)
NONDET(char, char)
NONDET(uchar, unsigned char)
NONDET(short, short)
NONDET(int, int)
NONDET(uint, unsigned)
NONDET(ulong, unsigned long)

int main(void) {
  while ((cursor = fgets(line, sizeof line, stdin))) {
    if (fork() == 0) finish("return", task_main());
    wait(0);
  }
  return 0;
}
