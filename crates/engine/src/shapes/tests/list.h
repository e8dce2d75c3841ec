#include "base.h"

typedef struct L {
  int v;
  struct L *next;
} L;

L *build(void) {
  L *l = 0;
  while (any()) {
    L *n;
    NEW(n);
    n->v = any();
    n->next = l;
    l = n;
  }
  return l;
}

void drop(L *l) {
  while (l) {
    L *n = l->next;
    free(l);
    l = n;
  }
}

int len(L *l) {
  int n = 0;
  for (; l; l = l->next) n++;
  return n;
}

void sorted(L *l) {
  for (; l && l->next; l = l->next) check(l->v <= l->next->v);
}

L *chain(int n) {
  if (n <= 0) return 0;
  L *l;
  NEW(l);
  l->v = any();
  l->next = chain(n - 1);
  return l;
}
