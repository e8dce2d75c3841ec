// A tagged union says which fields are links.
// holds: valid-memsafety unreach-call termination
// fails: valid-memsafety if `del(e->u.bin.b);` is ``
// fails: unreach-call if `case NEG:` is `case 7:`
#include "base.h"

enum { NUM, NEG, ADD };

typedef struct E {
  int kind;

  union {
    int n;
    struct E *arg;

    struct {
      struct E *a, *b;
    } bin;
  } u;
} E;

E *parse(int d) {
  E *e;
  NEW(e);
  if (d <= 0 || any()) {
    e->kind = NUM;
    e->u.n = any();
  } else if (any()) {
    e->kind = NEG;
    e->u.arg = parse(d - 1);
  } else {
    e->kind = ADD;
    e->u.bin.a = parse(d - 1);
    e->u.bin.b = parse(d - 1);
  }
  return e;
}

unsigned eval(E *e) {
  switch (e->kind) {
    case NUM:
      return e->u.n;
    case NEG:
      return -eval(e->u.arg);
    case ADD:
      return eval(e->u.bin.a) + eval(e->u.bin.b);
  }
  reach_error();
  return 0;
}

void del(E *e) {
  if (e->kind == NEG) del(e->u.arg);
  if (e->kind == ADD) {
    del(e->u.bin.a);
    del(e->u.bin.b);
  }
  free(e);
}

int main(void) {
  E *e = parse(any());
  eval(e);
  del(e);
  return 0;
}
