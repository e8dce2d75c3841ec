// One walk is safe only because two lists are equally long.
// holds: valid-memsafety unreach-call
// fails: valid-memsafety if `*q = b;` is `*q = b ? b->next : 0;`
#include "list.h"

L *copy(L *l) {
  if (!l) return 0;
  L *c;
  NEW(c);
  c->v = l->v;
  c->next = copy(l->next);
  return c;
}

int main(void) {
  L *a = build(), *b = copy(a), *p = a, *q = b;
  for (; p; p = p->next, q = q->next);
  check(!q);
  drop(a);
  drop(b);
  return 0;
}
