// The broken twin of hanoi.c: the formula gives n * n.

extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern int __VERIFIER_nondet_int(void);

void reach_error(void) { __assert_fail("0", "hanoi-broken.c", 7, "reach_error"); }
void __VERIFIER_assert(int condition) { if (!condition) { reach_error(); abort(); } }
void assume_abort_if_not(int condition) { if (!condition) abort(); }

int moves;

void move_tower(int disks, int from, int to, int spare) {
  if (disks == 0) return;
  move_tower(disks - 1, from, spare, to);
  moves++;
  move_tower(disks - 1, spare, to, from);
}

int moves_for(int disks) {
  return disks == 0 ? 0 : moves_for(disks - 1) + 2 * disks - 1;
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  assume_abort_if_not(0 <= n && n <= 30);
  move_tower(n, 1, 3, 2);
  __VERIFIER_assert(moves == moves_for(n));
  return 0;
}
