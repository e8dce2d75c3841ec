// Insertion sort by loops.
// holds: valid-memsafety unreach-call
// fails: unreach-call if `(*p)->v < n->v` is `(*p)->v != n->v`
#include "list.h"

int main(void) {
  L *l = build(), *s = 0;
  while (l) {
    L *n = l, **p = &s;
    l = l->next;
    while (*p && (*p)->v < n->v) p = &(*p)->next;
    n->next = *p;
    *p = n;
  }
  sorted(s);
  drop(s);
  return 0;
}
