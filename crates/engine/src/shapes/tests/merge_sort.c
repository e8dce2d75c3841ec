// Merge sort by recursion.
// holds: valid-memsafety termination
// fails: valid-memsafety if `s->next = split(s->next);` is ``
#include "list.h"

L *merge(L *a, L *b) {
  if (!a) return b;
  if (!b) return a;
  if (a->v <= b->v) {
    a->next = merge(a->next, b);
    return a;
  }
  b->next = merge(a, b->next);
  return b;
}

L *split(L *l) {
  if (!l || !l->next) return 0;
  L *s = l->next;
  l->next = s->next;
  s->next = split(s->next);
  return s;
}

L *sort(L *l) {
  if (!l || !l->next) return l;
  L *s = split(l);
  L *a = sort(l);
  return merge(a, sort(s));
}

int main(void) {
  L *l = chain(any());
  int n = len(l);
  l = sort(l);
  check(len(l) == n);
  sorted(l);
  drop(l);
  return 0;
}
