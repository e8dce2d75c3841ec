// The broken twin of mccarthy91.c: the boundary is off by 1.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "mccarthy91-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }

int mccarthy(int n) {
  return n > 100 ? n - 10 : mccarthy(mccarthy(n + 11));
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  int result = mccarthy(n);
  __VERIFIER_assert(n <= 102 ? result == 91 : result == n - 10);
  return 0;
}
