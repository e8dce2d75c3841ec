// A list built by recursion has the length that was asked for.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);
extern void *malloc(unsigned size);

void reach_error(void) { __assert_fail("0", "list_length.c", 8, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

struct node {
  struct node *next;
};

struct node *build(int length) {
  if (length == 0) return 0;
  struct node *head = malloc(sizeof *head);
  if (!head) abort();
  head->next = build(length - 1);
  return head;
}

int length_of(const struct node *list) {
  return list ? 1 + length_of(list->next) : 0;
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(0 <= n && n <= 12);
  __VERIFIER_assert(length_of(build(n)) == n);
  return 0;
}
