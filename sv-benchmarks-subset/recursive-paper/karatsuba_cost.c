// Karatsuba's three half-size products make 3^log2(n) multiplications.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "karatsuba_cost.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int products;

void multiply(int digits) {
  if (digits <= 1) {
    products++;
    return;
  }
  for (int part = 0; part < 3; part++) multiply(digits / 2);
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(1 <= n && n <= 256);
  multiply(n);
  __VERIFIER_assert(products <= 6561);
  return 0;
}
