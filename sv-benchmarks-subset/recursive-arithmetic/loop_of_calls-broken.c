// The broken twin of loop_of_calls.c: the loop runs once too often.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "loop_of_calls-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int twice(int n) {
  return n == 0 ? 0 : twice(n - 1) + 2;
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(0 <= n && n <= 10000);
  int total = 0;
  for (int i = 0; i <= n; i++) total += twice(i) + 1;
  __VERIFIER_assert(total == n * n);
  return 0;
}
