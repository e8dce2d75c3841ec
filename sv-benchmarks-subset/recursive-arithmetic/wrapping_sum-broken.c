// The broken twin of wrapping_sum.c: it does not stay a multiple of 3.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern unsigned __VERIFIER_nondet_uint(void);

void reach_error(void) { __assert_fail("0", "wrapping_sum-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }

unsigned sixfold(unsigned n, unsigned total) {
  return n == 0 ? total : sixfold(n - 1, total + 6);
}

int main(void) {
  unsigned n = __VERIFIER_nondet_uint();
  unsigned total = sixfold(n, 4294967292u);
  __VERIFIER_assert(total % 3 == 0);
  return 0;
}
