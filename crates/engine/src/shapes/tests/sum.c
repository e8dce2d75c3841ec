// The sum of the data.
// holds: unreach-call
// fails: unreach-call if `s -= l->v;` is `s -= n ? l->v : 0;`
#include "base.h"

typedef struct L {
  int v;
  struct L *next;
} L;

int main(void) {
  L *l = 0;
  int s = 0;
  while (any()) {
    L *n;
    NEW(n);
    n->v = any() % 10;
    s += n->v;
    n->next = l;
    l = n;
  }
  while (l) {
    L *n = l->next;
    s -= l->v;
    free(l);
    l = n;
  }
  check(s == 0);
  return 0;
}
