// A cyclic doubly linked list through a member, with a static head.
// holds: valid-memsafety unreach-call
// fails: valid-memsafety if `e->prev->next = e->next;` is ``
#include "base.h"

struct head {
  struct head *next, *prev;
};

struct item {
  int v;
  struct head link;
};
struct head all = {&all, &all};
#define ITEM(p) ((struct item *)((char *)(p) - (unsigned long)&((struct item *)0)->link))

void add(struct head *n, struct head *prev, struct head *next) {
  next->prev = n;
  n->next = next;
  n->prev = prev;
  prev->next = n;
}

void del(struct head *e) {
  e->next->prev = e->prev;
  e->prev->next = e->next;
  e->next = (void *)0x100;
  e->prev = (void *)0x200;
}

int main(void) {
  while (any()) {
    struct item *i;
    NEW(i);
    i->v = 1;
    add(&i->link, all.prev, &all);
  }
  for (struct head *p = all.next, *n = p->next; p != &all; p = n, n = p->next) {
    check(ITEM(p)->v == 1);
    if (any()) {
      del(p);
      free(ITEM(p));
    }
  }
  while (all.next != &all) {
    struct head *p = all.next;
    del(p);
    free(ITEM(p));
  }
  return 0;
}
