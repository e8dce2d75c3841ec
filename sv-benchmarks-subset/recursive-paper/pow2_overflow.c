// Powers of two by doubling stay below a limit, which is asserted inside the recursion.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "pow2_overflow.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int two_to_the(int exponent) {
  if (exponent == 0) return 1;
  int half = two_to_the(exponent - 1);
  int other_half = two_to_the(exponent - 1);
  __VERIFIER_assert(half + other_half <= 1048576);
  return half + other_half;
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(0 <= n && n <= 20);
  two_to_the(n);
  return 0;
}
