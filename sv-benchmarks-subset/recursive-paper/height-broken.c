// The broken twin of height.c: a chain is as high as it has nodes.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "height-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int height(int nodes) {
  if (nodes == 0) return 0;
  int on_left = __VERIFIER_nondet_int();
  assume_abort_if_not(0 <= on_left && on_left < nodes);
  int left = height(on_left);
  int right = height(nodes - 1 - on_left);
  return 1 + (left > right ? left : right);
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(3 <= n && n <= 1000);
  __VERIFIER_assert(height(n) < n);
  return 0;
}
