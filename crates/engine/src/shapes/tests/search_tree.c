// Insertion keeps a search tree ordered.
// holds: unreach-call
// fails: unreach-call if `else if (v > t->v)` is `else`
#include "tree.h"

T *add(T *t, int v) {
  if (!t) return node(v);
  if (v < t->v)
    t->l = add(t->l, v);
  else if (v > t->v)
    t->r = add(t->r, v);
  return t;
}

void ordered(T *t) {
  if (!t) return;
  check(!t->l || t->l->v < t->v);
  check(!t->r || t->v < t->r->v);
  ordered(t->l);
  ordered(t->r);
}

int main(void) {
  T *t = 0;
  while (any()) t = add(t, any());
  ordered(t);
  fell(t);
  return 0;
}
