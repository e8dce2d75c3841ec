// A sum in steps of 6 stays even when it wraps around.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern unsigned __VERIFIER_nondet_uint(void);

void reach_error(void) { __assert_fail("0", "wrapping_sum.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }

unsigned sixfold(unsigned n, unsigned total) {
  return n == 0 ? total : sixfold(n - 1, total + 6);
}

int main(void) {
  unsigned n = __VERIFIER_nondet_uint();
  unsigned total = sixfold(n, 4294967292u);
  __VERIFIER_assert(total % 2 == 0);
  return 0;
}
