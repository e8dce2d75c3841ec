// Each call descends by 1 or 2, so the result lies between about n / 2 and n.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "differ.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int x;
int y;

void differ(int n) {
  if (n <= 1) {
    x = 0;
    y = 0;
    return;
  }
  differ(__VERIFIER_nondet_int() ? n - 1 : n - 2);
  int first = x;
  differ(__VERIFIER_nondet_int() ? n - 1 : n - 2);
  x = first + 1;
  y = y + 1;
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(2 <= n && n <= 1000);
  differ(n);
  __VERIFIER_assert(x <= n);
  __VERIFIER_assert(2 * x >= n - 1);
  return 0;
}
