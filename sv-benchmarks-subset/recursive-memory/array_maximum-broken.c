// The broken twin of array_maximum.c: the last element is left out.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "array_maximum-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }

int maximum(const int *items, int low, int high) {
  if (high - low == 1) return items[low];
  int middle = (low + high) / 2;
  int left = maximum(items, low, middle);
  int right = maximum(items, middle, high);
  return left > right ? left : right;
}

int main(void) {
  int items[5];
  for (int i = 0; i < 5; i++) items[i] = __VERIFIER_nondet_int();
  int largest = maximum(items, 0, 4);
  for (int i = 0; i < 5; i++) __VERIFIER_assert(items[i] <= largest);
  return 0;
}
