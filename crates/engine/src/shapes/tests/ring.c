// A ring that shrinks to one node.
// holds: valid-memsafety unreach-call termination
// fails: unreach-call if `n == 1` is `n == 1 && k < 1 || n == 2`
// fails: termination if `p->next = d->next; free(d); n--;` is ``
#include "base.h"

typedef struct L {
  struct L *next;
} L;

int main(void) {
  int n = any(), k = any();
  if (n < 1) return 0;
  L *p;
  NEW(p);
  p->next = p;
  for (int i = 1; i < n; i++) {
    L *q;
    NEW(q);
    q->next = p->next;
    p->next = q;
  }
  while (p->next != p) {
    for (int i = 0; i < k; i++) p = p->next;
    L *d = p->next;
    p->next = d->next;
    free(d);
    n--;
  }
  check(n == 1);
  free(p);
  return 0;
}
