// A walk that calls through a pointer.
// holds: valid-memsafety unreach-call
// fails: valid-memsafety if `each(n, f);` is `each(l->next, f);`
// fails: unreach-call if `each(l, zero);` is ``
#include "list.h"

void each(L *l, void (*f)(L *)) {
  if (l) {
    L *n = l->next;
    f(l);
    each(n, f);
  }
}

void zero(L *l) { l->v = 0; }

void test(L *l) { check(l->v == 0); }

void rel(L *l) { free(l); }

int main(void) {
  L *l = build();
  each(l, zero);
  each(l, test);
  each(l, rel);
  return 0;
}
