// The broken twin of subset_sum.c: the full search of 8 items takes one call more.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);
extern char __VERIFIER_nondet_char(void);

void reach_error(void) { __assert_fail("0", "subset_sum-broken.c", 8, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int ticks;
int found;

int search(const int *items, int next, int count, int sum) {
  ticks++;
  if (next >= count) {
    if (sum == 0) found = 1;
    return 0;
  }
  int taken = search(items, next + 1, count, sum + items[next]);
  if (found) return taken + 1;
  return search(items, next + 1, count, sum);
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(0 <= n && n <= 8);
  int items[8];
  for (int i = 0; i < 8; i++) items[i] = __VERIFIER_nondet_char();
  int size = search(items, 0, n, 0);
  __VERIFIER_assert(size <= n);
  __VERIFIER_assert(ticks <= 510);
  return 0;
}
