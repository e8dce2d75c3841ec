// The broken twin of identity.c: the one failing run is 5000 calls deep.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern unsigned __VERIFIER_nondet_uint(void);

void reach_error(void) { __assert_fail("0", "identity-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }

unsigned identity(unsigned n) {
  return n == 0 ? 0 : identity(n - 1) + 1;
}

int main(void) {
  unsigned n = __VERIFIER_nondet_uint();
  __VERIFIER_assert(identity(n) != 5000);
  return 0;
}
