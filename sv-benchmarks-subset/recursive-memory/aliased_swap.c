// An even number of swaps by exclusive or restores two distinct variables.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "aliased_swap.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }

void swap_times(int *a, int *b, int times) {
  if (times == 0) return;
  *a ^= *b;
  *b ^= *a;
  *a ^= *b;
  swap_times(a, b, times - 1);
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  int first = n, second = 7;
  swap_times(&first, &second, 4);
  __VERIFIER_assert(first == n);
  return 0;
}
