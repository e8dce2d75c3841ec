// The broken twin of quicksort_calls.c: the first call is not counted.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "quicksort_calls-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int calls;

void sort(int low, int high) {
  calls++;
  if (low >= high) return;
  int pivot = __VERIFIER_nondet_int();
  assume_abort_if_not(low <= pivot && pivot < high);
  sort(low, pivot);
  sort(pivot + 1, high);
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(1 <= n && n <= 100000);
  sort(0, n);
  __VERIFIER_assert(calls <= 2 * n);
  return 0;
}
