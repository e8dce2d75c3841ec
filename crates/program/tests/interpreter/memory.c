/* Folds the results of many uses of memory and of floats into its return value. */
#include <stdlib.h>
#include <string.h>

extern int __VERIFIER_nondet_int(void);
extern unsigned char __VERIFIER_nondet_uchar(void);

static unsigned hash;
static void mix(unsigned long long value) { hash = hash * 31u + (unsigned)value + (unsigned)(value >> 32); }

struct node { char mark; struct node *next; short weight; long long total; };
union word { unsigned whole; unsigned short halves[2]; signed char bytes[4]; float real; };

static int twice(int x) { return x % 1000 * 2; }
static int negated(int x) { return -(x % 1000); }
static struct node heavier(struct node node) { node.weight += 3; return node; }

int main(void) {
  int x = __VERIFIER_nondet_int(), count = __VERIFIER_nondet_uchar() % 9;

  union word word = { x };
  word.bytes[count % 4] = -count;
  mix(word.whole); mix(word.halves[1]); mix(word.bytes[3]);
  word.real = -(x / 3.0f);
  mix(word.whole); mix((long long)(word.real * 0.5)); mix(word.real < x); mix((float)(unsigned)x > 1e9);

  struct node *list = 0;
  for (int i = 0; i < count; i++) {
    struct node *node = calloc(1, sizeof *node);
    node->next = list; node->weight = x >> i; node->total = (long long)x * i;
    *node = heavier(*node);
    list = node;
  }
  while (list) {
    struct node copy;
    memcpy(&copy, list, sizeof copy);
    free(list);
    mix(copy.mark); mix(copy.weight); mix(copy.total);
    list = copy.next;
  }

  int *cells = malloc(4 * sizeof *cells);
  memset(cells, count, 4 * sizeof *cells);
  cells[1] = x;
  cells = realloc(cells, 8 * sizeof *cells);
  memmove((char *)cells + 3, cells, 13);
  for (int *cell = cells + 4; cell > cells;) { mix(*--cell); mix(cell - cells); }
  unsigned long address = (unsigned long)cells, second = address + sizeof *cells, *held = &second;
  mix(*(int *)*held); mix(second - address); mix(address == (unsigned long)&word); mix(!address);
  free(cells);

  char text[12] = "recursion";
  text[count] = 0;
  mix(strlen(text)); mix(memcmp(text, "recur", 5) < 0);

  int (*operations[])(int) = { twice, negated };
  mix(operations[count & 1](x)); mix(operations[0] == operations[count & 1]);
  mix(~x); mix((unsigned)x << count); mix(x >> count); mix(x / (count + 1)); mix(x % -7); mix(-(unsigned)x);
  return hash >> 1;
}
