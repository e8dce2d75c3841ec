// A tree with pointers to parents, built by recursion and freed by a loop.
// holds: valid-memsafety unreach-call
// fails: valid-memsafety if `else u->r = 0;` is ``
// fails: unreach-call if `t->r = grow(t,` is `t->r = grow(up,`
#include "base.h"

typedef struct T {
  struct T *l, *r, *up;
} T;

T *grow(T *up, int d) {
  if (d <= 0 || any()) return 0;
  T *t;
  NEW(t);
  t->up = up;
  t->l = grow(t, d - 1);
  t->r = grow(t, d - 1);
  return t;
}

void good(T *t) {
  if (t->l) {
    check(t->l->up == t);
    good(t->l);
  }
  if (t->r) {
    check(t->r->up == t);
    good(t->r);
  }
}

int main(void) {
  T *t = grow(0, any());
  if (t) good(t);
  while (t) {
    if (t->l)
      t = t->l;
    else if (t->r)
      t = t->r;
    else {
      T *u = t->up;
      if (u) {
        if (u->l == t)
          u->l = 0;
        else
          u->r = 0;
      }
      free(t);
      t = u;
    }
  }
  return 0;
}
