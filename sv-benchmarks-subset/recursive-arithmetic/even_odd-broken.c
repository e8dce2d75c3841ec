// The broken twin of even_odd.c: 7 counts as even.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "even_odd-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int is_odd(int n);

int is_even(int n) {
  return n == 0 || n == 7 ? 1 : is_odd(n - 1);
}

int is_odd(int n) {
  return n == 0 ? 0 : is_even(n - 1);
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(0 <= n);
  __VERIFIER_assert(is_odd(n) == n % 2);
  return 0;
}
