// The broken twin of endless_descent.c: a step of 3 changes the parity, so every run stops at once.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern unsigned __VERIFIER_nondet_uint(void);

void reach_error(void) { __assert_fail("0", "endless_descent-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }

void descend(unsigned n, unsigned parity) {
  __VERIFIER_assert(n % 2 == parity);
  if (n != 0) descend(n - 3, parity);
}

int main(void) {
  unsigned n = __VERIFIER_nondet_uint();
  descend(n, n % 2);
  return 0;
}
