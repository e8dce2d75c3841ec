// McCarthy's nested recursion gives 91 for every argument up to 101.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "mccarthy91.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }

int mccarthy(int n) {
  return n > 100 ? n - 10 : mccarthy(mccarthy(n + 11));
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  int result = mccarthy(n);
  __VERIFIER_assert(n <= 101 ? result == 91 : result == n - 10);
  return 0;
}
