// Heights and sizes.
// holds: unreach-call
// fails: unreach-call if `h <= size(t)` is `h == size(t)`
// fails: unreach-call if `h <= d` is `h < d || d == 0`
#include "tree.h"

int height(T *t) {
  if (!t) return 0;
  int a = height(t->l), b = height(t->r);
  return 1 + (a > b ? a : b);
}

void mirror(T *t) {
  if (t) {
    T *x = t->l;
    t->l = t->r;
    t->r = x;
    mirror(t->l);
    mirror(t->r);
  }
}

int main(void) {
  int d = any();
  if (d < 0) return 0;
  T *t = grow(d);
  int h = height(t);
  check(h <= d);
  mirror(t);
  check(height(t) == h);
  check(h <= size(t));
  fell(t);
  return 0;
}
