// The broken twin of p3_p4.c: the bound is 1 too low.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "p3_p4-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int cost;

void p4(int n);

void p3(int n) {
  if (n <= 1) {
    p4(n - 1);
    p4(n - 1);
    return;
  }
  p3(n - 1);
  p4(n - 1);
}

void p4(int n) {
  if (n <= 1) {
    cost++;
    return;
  }
  p4(n - 1);
  p3(n - 1);
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(1 <= n && n <= 12);
  p3(n);
  __VERIFIER_assert(cost <= 3071);
  return 0;
}
