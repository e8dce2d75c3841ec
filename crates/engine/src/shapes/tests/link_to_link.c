// Each node points back at the link that leads to it.
// holds: valid-memsafety
// fails: valid-memsafety if `if (q) q->pprev = p->pprev;` is ``
#include "base.h"

struct n {
  struct n *next, **pprev;
};
struct n *first;

int main(void) {
  while (any()) {
    struct n *n;
    NEW(n);
    n->next = first;
    if (first) first->pprev = &n->next;
    first = n;
    n->pprev = &first;
  }
  for (struct n *p = first, *q; p; p = q) {
    q = p->next;
    if (any()) {
      *p->pprev = q;
      if (q) q->pprev = p->pprev;
      free(p);
    }
  }
  while (first) {
    struct n *p = first;
    first = p->next;
    free(p);
  }
  return 0;
}
