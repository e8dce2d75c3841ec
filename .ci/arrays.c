/* Frama-C must prove all that `summarize --acsl` says of this program. */
extern int __VERIFIER_nondet_int(void);
extern void reach_error(void);

int a[1000], b[1000];
struct { int count; } tally;

void fill(int *p, int n, int v) {
  for (int i = 0; i < n; i++) p[i] = v;
}

void copy(int *to, const int *from, int n) {
  for (int i = 0; i < n; i++) to[i] = from[i];
}

int main(void) {
  int n = __VERIFIER_nondet_int(), v = __VERIFIER_nondet_int();
  if (n < 0 || n > 1000) return 0;
  fill(a, n, v);
  copy(b, a, n);
  for (int i = 0; i < n; i++)
    if (b[i] == v) tally.count++;
  if (tally.count != n) reach_error();
  return 0;
}
