// A stack of subtrees.
// holds: valid-memsafety
// fails: valid-memsafety if `push(push(s->next, t->l), t->r)` is `push(push(s->next, t->l), t->l)`
#include "tree.h"

typedef struct S {
  T *t;
  struct S *next;
} S;

S *push(S *s, T *t) {
  if (!t) return s;
  S *n;
  NEW(n);
  n->t = t;
  n->next = s;
  return n;
}

int main(void) {
  T *t = grow(any());
  S *s = push(0, t);
  while (s) {
    S *top = s;
    t = s->t;
    s = push(push(s->next, t->l), t->r);
    free(top);
    free(t);
  }
  return 0;
}
