// Insertion through a pointer to a link.
// holds: valid-memsafety unreach-call
// fails: valid-memsafety if `while (*p) p =` is `if (*p) p =`
#include "tree.h"

int main(void) {
  T *t = 0;
  int n = 0;
  while (any() && n < 100000) {
    int v = any();
    T **p = &t;
    while (*p) p = v < (*p)->v ? &(*p)->l : &(*p)->r;
    *p = node(v);
    n++;
  }
  check(size(t) == n);
  fell(t);
  return 0;
}
