// A queue whose count says that it is not empty.
// holds: valid-memsafety unreach-call
// fails: valid-memsafety if `if (!q->head) q->tail = &q->head;` is ``
#include "base.h"

typedef struct L {
  int v;
  struct L *next;
} L;

struct q {
  L *head, **tail;
  int count;
};

void put(struct q *q, int v) {
  L *n = calloc(1, sizeof *n);
  n->v = v;
  *q->tail = n;
  q->tail = &n->next;
  q->count++;
}

int get(struct q *q) {
  L *n = q->head;
  int v = n->v;
  q->head = n->next;
  if (!q->head) q->tail = &q->head;
  q->count--;
  free(n);
  return v;
}

int main(void) {
  struct q q = {0, &q.head, 0};
  while (any()) {
    if (any() && q.count < 1000)
      put(&q, 7);
    else if (q.count > 0)
      check(get(&q) == 7);
  }
  while (q.count > 0) get(&q);
  check(!q.head);
  return 0;
}
