// The broken twin of gcd.c: it stops when b is 1, and returns the wrong argument.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "gcd-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int gcd(int a, int b) {
  if (a == b || b == 1) return a;
  return a > b ? gcd(a - b, b) : gcd(a, b - a);
}

int main(void) {
  int a = __VERIFIER_nondet_int();
  assume_abort_if_not(1 <= a);
  int b = __VERIFIER_nondet_int();
  assume_abort_if_not(1 <= b);
  int divisor = gcd(a, b);
  __VERIFIER_assert(divisor >= 1 && a % divisor == 0);
  return 0;
}
