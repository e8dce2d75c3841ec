#include <assert.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

struct __attribute__((packed)) header { char kind; int length; unsigned low : 3, high : 7; };
struct spaced { char first; _Alignas(16) int second; } __attribute__((aligned(32)));
#pragma pack(push, 2)
struct pair { char first; long second; };
#pragma pack(pop)
struct plain { char first; long second; };
enum __attribute__((packed)) small { ONE = 1 };
struct wide { unsigned long long count : 40, rest : 24; };
struct text { int length; char cells[]; } greeting = {2, {'h', 'i'}};;

static long sum(int count, ...) {
  va_list arguments, again;
  va_start(arguments, count);
  va_copy(again, arguments);
  long total = va_arg(again, int);
  while (count--) total += va_arg(arguments, int);
  total += (long)va_arg(arguments, double) + *va_arg(arguments, char *);
  va_end(again), va_end(arguments);
  return total;
}

static int released;
static void release(int *digit) { released = released * 10 + *digit; }

static int guarded(int early) {
  int outer __attribute__((cleanup(release))) = 1;
  for (;;) {
    int inner __attribute__((cleanup(release))) = 2;
    if (early) return released;
    break;
  }
  return released;
}

static int interpret(const char *code) {
  static void *const handlers[] = {&&halt, &&increment, &&twice};
  int value = 0;
  goto *handlers[*code++];
increment:
  value++;
  goto *handlers[*code++];
twice:
  value *= 2;
  goto *handlers[*code++];
halt:
  return value;
}

static int handled;
static void second(void) { assert(handled == 1); }
static void first(void) { handled++; }

int main(void) {
  assert(sizeof(struct header) == 7 && offsetof(struct header, length) == 1 && sizeof(enum small) == 1);
  assert(sizeof(struct spaced) == 32 && offsetof(struct spaced, second) == 16);
  assert(sizeof(struct pair) == 10 && sizeof(struct plain) == 16);
  struct header header = {1, -2, 5, 100};
  header.high += 30;
  assert(header.length == -2 && header.low == 5 && header.high == 2);
  struct wide wide = {0xffffffffff, 3};
  assert(++wide.count == 0 && wide.rest == 3 && greeting.cells[1] == 'i');
  assert(sum(2, (char)3, 4, 2.5f, "\1") == 13);
  assert(guarded(1) == 0 && released == 21 && guarded(0) == 212 && released == 2121);
  assert(interpret("\1\2\2\1") == 5);
  assert(_Generic("a", char *: 1, default: 0) && _Generic(1L, int: 0, long: 1));
  long *cell = malloc(sizeof *cell);
  uintptr_t tagged = (uintptr_t)cell | 1;
  *(long *)(tagged & ~(uintptr_t)1) = 9;
  assert(*cell == 9 && (tagged & 1) && (uintptr_t)cell % _Alignof(long) == 0);
  atexit(second), atexit(first);
  exit(0);
}
