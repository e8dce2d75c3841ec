// The broken twin of merge_sort_cost.c: one more element needs one more level.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "merge_sort_cost-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int cost;

void sort(int length) {
  if (length <= 1) return;
  sort(length / 2);
  sort(length - length / 2);
  cost += length;
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(0 <= n && n <= 1025);
  sort(n);
  __VERIFIER_assert(cost <= 10 * n);
  return 0;
}
