// All nodes share a block that counts them.
// holds: valid-memsafety
// fails: valid-memsafety if `r->refs++;` is ``
#include "base.h"

typedef struct {
  int refs;
} R;

typedef struct L {
  R *r;
  struct L *next;
} L;

int main(void) {
  R *r;
  NEW(r);
  r->refs = 1;
  L *l = 0;
  while (any() && r->refs < 1000) {
    L *n;
    NEW(n);
    n->r = r;
    r->refs++;
    n->next = l;
    l = n;
  }
  if (--r->refs == 0) free(r);
  while (l) {
    L *n = l->next;
    if (--l->r->refs == 0) free(l->r);
    free(l);
    l = n;
  }
  return 0;
}
