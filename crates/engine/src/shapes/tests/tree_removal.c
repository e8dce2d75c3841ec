// Removal from a search tree.
// holds: valid-memsafety unreach-call
// fails: valid-memsafety if `T *c = t->l ? t->l : t->r;` is `T *c = t->l;`
// fails: unreach-call if `size(t) <= n` is `size(t) == n`
#include "tree.h"

T *add(T *t, int v) {
  if (!t) return node(v);
  if (v < t->v)
    t->l = add(t->l, v);
  else if (v > t->v)
    t->r = add(t->r, v);
  return t;
}

T *del(T *t, int v) {
  if (!t) return 0;
  if (v < t->v)
    t->l = del(t->l, v);
  else if (v > t->v)
    t->r = del(t->r, v);
  else if (!t->l || !t->r) {
    T *c = t->l ? t->l : t->r;
    free(t);
    return c;
  } else {
    T *m = t->r;
    while (m->l) m = m->l;
    t->v = m->v;
    t->r = del(t->r, m->v);
  }
  return t;
}

int main(void) {
  T *t = 0;
  while (any()) t = add(t, any());
  int n = size(t);
  t = del(t, any());
  check(size(t) <= n);
  fell(t);
  return 0;
}
