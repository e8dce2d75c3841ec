// Mutual recursion through loops: p1(n) adds at most 3 * 6^(n-1).

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "p1_p2.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int g;

void p2(int n);

void p1(int n) {
  if (n <= 1) {
    g++;
    return;
  }
  for (int i = 0; i < 18; i++) p2(n - 1);
}

void p2(int n) {
  if (n <= 1) {
    g++;
    return;
  }
  for (int i = 0; i < 2; i++) p1(n - 1);
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(1 <= n && n <= 6);
  p1(n);
  __VERIFIER_assert(g <= 23328);
  return 0;
}
