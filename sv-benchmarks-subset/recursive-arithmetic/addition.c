// Moving units from one argument to the other adds them. The sum may overflow.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "addition.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int add(int a, int b) {
  return b == 0 ? a : add(a + 1, b - 1);
}

int main(void) {
  int a = __VERIFIER_nondet_int();
  assume_abort_if_not(0 <= a);
  int b = __VERIFIER_nondet_int();
  assume_abort_if_not(0 <= b);
  __VERIFIER_assert(add(a, b) == a + b);
  return 0;
}
