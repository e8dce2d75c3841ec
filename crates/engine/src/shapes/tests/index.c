// An index below the length is valid.
// holds: valid-memsafety termination
// fails: valid-memsafety if `i < len(l)` is `i <= len(l)`
#include "list.h"

L *nth(L *l, int i) { return i == 0 ? l : nth(l->next, i - 1); }

int main(void) {
  L *l = chain(any());
  int i = any();
  if (0 <= i && i < len(l)) {
    nth(l, i)->v = 3;
  }
  drop(l);
  return 0;
}
