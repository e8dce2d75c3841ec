// The nodes of inner lists point at their owners.
// holds: valid-memsafety unreach-call
// fails: unreach-call if `i->owner = o;` is `i->owner = all ? all : o;`
#include "base.h"

struct O;

typedef struct I {
  struct O *owner;
  struct I *next;
} I;

typedef struct O {
  I *items;
  struct O *next;
} O;

int main(void) {
  O *all = 0;
  while (any()) {
    O *o;
    NEW(o);
    o->items = 0;
    while (any()) {
      I *i;
      NEW(i);
      i->owner = o;
      i->next = o->items;
      o->items = i;
    }
    o->next = all;
    all = o;
  }
  while (all) {
    O *o = all;
    all = o->next;
    while (o->items) {
      I *i = o->items;
      check(i->owner == o);
      o->items = i->next;
      free(i);
    }
    free(o);
  }
  return 0;
}
