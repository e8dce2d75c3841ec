// The broken twin of multiplication.c: the recursion stops a step early.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "multiplication-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int times(int a, int b) {
  return b <= 1 ? 0 : a + times(a, b - 1);
}

int main(void) {
  int a = __VERIFIER_nondet_int();
  assume_abort_if_not(0 <= a && a <= 40000);
  int b = __VERIFIER_nondet_int();
  assume_abort_if_not(0 <= b && b <= 40000);
  __VERIFIER_assert(times(a, b) == times(b, a));
  return 0;
}
