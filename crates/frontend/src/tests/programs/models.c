/* Sums up what the C library gives on seeded inputs. Without GROUP it prints the sums; with it, it compares one. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static unsigned long long seed, digest;

static unsigned long long next(void) {
  seed = seed * 6364136223846793005u + 1442695040888963407u;
  return seed ^ seed >> 31;
}

static void note(unsigned long long value) { digest = (digest ^ value) * 1099511628211u + 1; }
static void note_sign(int order) { note((order > 0) - (order < 0)); }
static void note_place(const char *found, const char *start) { note(found ? found - start : -1); }

static void note_bytes(const void *start, size_t size) {
  for (size_t i = 0; i < size; i++) note(((const unsigned char *)start)[i]);
}

static void note_real(double x) {
  if (x != x) note(7);
  else note_bytes(&x, sizeof x);
}

static char *word(char *out, const char *letters, int most) {
  int length = next() % (most + 1), count = strlen(letters);
  for (int i = 0; i < length; i++) out[i] = letters[next() % count];
  out[length] = 0;
  return out;
}

static void strings(void) {
  char a[8], b[4], out[24], *rest;
  size_t n = next() % 6;
  word(a, "abA,\xe9", 7), word(b, "ab,", 2), memset(out, '#', sizeof out);
  note_sign(strcmp(a, b)), note_sign(strncmp(a, b, n)), note_sign(strcasecmp(a, b)), note_sign(strncasecmp(a, b, n));
  note(strnlen(a, n)), note(strspn(a, b)), note(strcspn(a, b));
  note_place(strchr(a, *b), a), note_place(strrchr(a, *b), a), note_place(strstr(a, b), a);
  note_place(strpbrk(a, b), a), note_place(memchr(a, *b, strlen(a)), a);
  strncpy(out, a, n), note_bytes(out, sizeof out);
  note_place(stpcpy(out, a), out), strcat(out, b), strncat(out, a, n), note_bytes(out, sizeof out);
  for (char *token = strtok(out, b); token; token = strtok(0, b)) note_place(token, out);
  char *copy = rest = strndup(a, n);
  while (rest) note_place(strsep(&rest, b), copy);
  free(copy);
}

static void conversions(void) {
  static const int bases[] = {0, 2, 8, 10, 16, 36};
  char text[32], *end;
  int base = bases[next() % 6];
  word(text, " -+0x", 2);
  word(text + strlen(text), next() % 4 ? "0123456789" : "01fxz", next() % 2 ? 3 : 22);
  errno = 0, note(strtol(text, &end, base)), note_place(end, text), note(errno == ERANGE);
  errno = 0, note(strtoull(text, &end, base)), note_place(end, text), note(errno == ERANGE);
  word(text, " -+", 1), word(text + strlen(text), "0123456789..", 6), word(text + strlen(text), "e-", 2);
  word(text + strlen(text), "7,", strpbrk(text, "e") != 0);
  note_real(strtod(text, &end)), note_place(end, text);
  int first = 1, used = 1;
  unsigned second = 1;
  char tail[4] = "";
  word(text, "12 -,a", 7);
  note(sscanf(text, "%d ,%2x%3s%n", &first, &second, tail, &used)), note(first), note(second), note(used);
  note_bytes(tail, sizeof tail);
}

static void formats(void) {
  static const char *const flags[] = {"", "-", "0", "+", " ", "#", "-#", "+0"}, *const sizes[] = {"", "h", "hh"};
  static const char *const precisions[] = {"", ".0", ".5"};
  char format[32] = "<%", out[24], text[6];
  strcat(format, flags[next() % 8]), strcat(format, "*"), strcat(format, precisions[next() % 3]);
  strcat(format, sizes[next() % 3]), strncat(format, "diuxXo" + next() % 6, 1), strcat(format, "%%%-3.2s%c%lld");
  int width = (int)(next() % 15) - 7, value = next() % 4 ? next() : 0;
  size_t room = next() % sizeof out;
  long long wide = next();
  memset(out, '#', sizeof out), word(text, "xy", 5);
  note(snprintf(out, room, format, width, value, text, 'c', wide)), note_bytes(out, sizeof out);
}

static int ascending(const void *left, const void *right) { return *(const short *)left - *(const short *)right; }

static void sorting(void) {
  short cells[7] = {0}, key = next() % 9;
  size_t count = next() % 8;
  for (size_t i = 0; i < count; i++) cells[i] = next() % 9;
  qsort(cells, count, sizeof *cells, ascending), note_bytes(cells, sizeof cells);
  note(bsearch(&key, cells, count, sizeof *cells, ascending) != 0);
}

static double real(void) {
  unsigned long long bits = next();
  double x;
  memcpy(&x, &bits, sizeof x);
  return next() % 8 ? (double)((int)(bits % 81) - 40) / 4 : x;
}

static void reals(void) {
  double x = real(), y = real();
  note_real(floor(x)), note_real(ceil(x)), note_real(trunc(x)), note_real(round(x)), note_real(rint(x));
  note_real(sqrt(x)), note_real(fmod(x, y)), note_real(copysign(x, y)), note_real(fmin(x, y) + 0.0);
  note_real(fmax(x, y) + 0.0), note_real(sqrtf((int)(next() % 1000)));
}

static void bits(void) {
  unsigned long long x = next(), y = next();
  x = x >> y % 64 | 1u << y % 31;
  note(__builtin_popcountll(x)), note(__builtin_clzll(x)), note(__builtin_ctzll(x)), note(__builtin_clz(x));
  note(__builtin_parity(x)), note(ffs(x)), note(__builtin_bswap16(x)), note(__builtin_bswap64(x));
  int narrow;
  long long wide;
  note(__builtin_add_overflow(x, (int)y, &narrow)), note(narrow);
  note(__builtin_mul_overflow((long long)x, (long long)y >> 40, &wide)), note(wide);
  unsigned __int128 product = (unsigned __int128)x * y + 5;
  __int128 negative = -(__int128)(product >> 1);
  note(product >> 64), note(product / x), note(product % 1000003), note(negative / 7 >> 60), note(negative < 0);
}

static unsigned long long digest_of(void (*group)(void)) {
  seed = 1, digest = 0;
  for (int round = 0; round < 150; round++) group();
  return digest;
}

int main(void) {
#ifdef GROUP
  if (digest_of(GROUP) == DIGEST) exit(0);
#else
#define SHOW(group) printf(#group " %llu\n", digest_of(group))
  SHOW(strings), SHOW(conversions), SHOW(formats), SHOW(sorting), SHOW(reals), SHOW(bits);
#endif
}
