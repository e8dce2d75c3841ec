// An array of lists.
// holds: valid-memsafety valid-memcleanup
// fails: valid-memcleanup if `i < 8` is `i < 7`
// fails: valid-memsafety if `n->next = table[k % 8];` is `n->next = table[k % 9];`
#include "list.h"

L *table[8];

int main(void) {
  while (any()) {
    unsigned k = any();
    L *n;
    NEW(n);
    n->v = k;
    n->next = table[k % 8];
    table[k % 8] = n;
  }
  for (int i = 0; i < 8; i++) drop(table[i]), table[i] = 0;
  return 0;
}
