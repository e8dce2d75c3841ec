// The broken twin of pointer_counters.c: one unit stays behind.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "pointer_counters-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

void transfer(int *from, int *to) {
  if (*from > 1) {
    (*from)--;
    (*to)++;
    transfer(from, to);
  }
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(0 <= n);
  int source = n, target = 0;
  transfer(&source, &target);
  __VERIFIER_assert(target == n);
  return 0;
}
