// Loops over a list of a given length.
// holds: valid-memsafety valid-memcleanup termination
// fails: termination if `last->next = 0;` is `last->next = l;`
// fails: valid-memcleanup if `drop(l);` is `exit(0);`
// fails: valid-memsafety if `drop(l);` is `if (l) drop(l->next);`
#include "list.h"

int main(void) {
  L *l = chain(any()), *last = l;
  while (last && last->next) last = last->next;
  if (last) last->next = 0;
  for (L *p = l; p; p = p->next) p->v = 0;
  drop(l);
  return 0;
}
