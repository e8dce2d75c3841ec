// The triangular numbers, by a call inside a loop that may repeat it for ever.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "quad.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int triangle(int side) {
  if (side == 0) return 0;
  int total;
  do {
    total = side + triangle(side - 1);
  } while (__VERIFIER_nondet_int());
  return total;
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(1 <= n && n <= 30000);
  __VERIFIER_assert(2 * triangle(n) == n * n + n);
  return 0;
}
