#include "base.h"

typedef struct T {
  int v;
  struct T *l, *r;
} T;

T *node(int v) {
  T *t;
  NEW(t);
  t->v = v;
  t->l = t->r = 0;
  return t;
}

T *grow(int d) {
  if (d <= 0 || any()) return 0;
  T *t = node(any());
  t->l = grow(d - 1);
  t->r = grow(d - 1);
  return t;
}

void fell(T *t) {
  if (!t) return;
  fell(t->l);
  fell(t->r);
  free(t);
}

int size(T *t) { return t ? size(t->l) + size(t->r) + 1 : 0; }
