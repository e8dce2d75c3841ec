// No node holds a key that has been removed.
// holds: valid-memsafety unreach-call
// fails: unreach-call if `L *r = without(l->next, k);` is `L *r = l->next;`
#include "list.h"

L *without(L *l, int k) {
  if (!l) return 0;
  L *r = without(l->next, k);
  if (l->v != k) {
    l->next = r;
    return l;
  }
  free(l);
  return r;
}

int has(L *l, int k) { return l && (l->v == k || has(l->next, k)); }

int main(void) {
  L *l = build();
  int k = any();
  l = without(l, k);
  check(!has(l, k));
  drop(l);
  return 0;
}
