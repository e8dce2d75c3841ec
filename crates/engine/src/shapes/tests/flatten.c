// A tree becomes a list of its size.
// holds: valid-memsafety unreach-call termination
// fails: unreach-call if `flat(t->r, r)` is `r`
#include "tree.h"

typedef struct L {
  int v;
  struct L *next;
} L;

L *flat(T *t, L *r) {
  if (!t) return r;
  L *n;
  NEW(n);
  n->v = t->v;
  n->next = flat(t->r, r);
  return flat(t->l, n);
}

int main(void) {
  T *t = grow(any());
  int n = size(t);
  for (L *l = flat(t, 0), *x; l; l = x) {
    x = l->next;
    free(l);
    n--;
  }
  check(n == 0);
  fell(t);
  return 0;
}
