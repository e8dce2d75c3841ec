// Rotations after an insertion.
// holds: valid-memsafety
// fails: valid-memsafety if `t->l = l->r;` is `t->l = 0;`
#include "base.h"

typedef struct T {
  int v, h;
  struct T *l, *r;
} T;

int h(T *t) { return t ? t->h : 0; }

T *fix(T *t) {
  t->h = 1 + (h(t->l) > h(t->r) ? h(t->l) : h(t->r));
  return t;
}

T *right(T *t) {
  T *l = t->l;
  t->l = l->r;
  l->r = fix(t);
  return fix(l);
}

T *left(T *t) {
  T *r = t->r;
  t->r = r->l;
  r->l = fix(t);
  return fix(r);
}

T *add(T *t, int v) {
  if (!t) {
    t = calloc(1, sizeof *t);
    t->v = v;
    t->h = 1;
    return t;
  }
  if (v < t->v)
    t->l = add(t->l, v);
  else
    t->r = add(t->r, v);
  if (t->l && h(t->l) > h(t->r) + 1) {
    if (t->l->r && h(t->l->r) > h(t->l->l)) t->l = left(t->l);
    return right(t);
  }
  if (t->r && h(t->r) > h(t->l) + 1) {
    if (t->r->l && h(t->r->l) > h(t->r->r)) t->r = right(t->r);
    return left(t);
  }
  return fix(t);
}

void fell(T *t) {
  if (t) {
    fell(t->l);
    fell(t->r);
    free(t);
  }
}

int size(T *t) { return t ? size(t->l) + size(t->r) + 1 : 0; }

int main(void) {
  T *t = 0;
  int n = any();
  if (n < 0) return 0;
  for (int i = 0; i < n; i++) t = add(t, any());
  check(size(t) == n);
  fell(t);
  return 0;
}
