// A recursion within a loop over siblings.
// holds: valid-memsafety termination
// fails: valid-memsafety if `x = c->sibling; del(c);` is `del(c); x = c->sibling;`
#include "base.h"

typedef struct N {
  struct N *child, *sibling;
} N;

N *grow(int d) {
  N *n = calloc(1, sizeof *n);
  for (int k = any(); d > 0 && k > 0; k--) {
    N *c = grow(d - 1);
    c->sibling = n->child;
    n->child = c;
  }
  return n;
}

int count(N *n) {
  int s = 1;
  for (N *c = n->child; c; c = c->sibling) s += count(c);
  return s;
}

void del(N *n) {
  for (N *c = n->child, *x; c; c = x) {
    x = c->sibling;
    del(c);
  }
  free(n);
}

int main(void) {
  N *n = grow(any());
  check(count(n) >= 1);
  del(n);
  return 0;
}
