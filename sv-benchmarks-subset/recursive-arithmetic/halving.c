// Halving a positive int reaches 1 within 30 steps.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "halving.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int logarithm(int n) {
  return n <= 1 ? 0 : 1 + logarithm(n / 2);
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(1 <= n);
  __VERIFIER_assert(logarithm(n) <= 30);
  return 0;
}
