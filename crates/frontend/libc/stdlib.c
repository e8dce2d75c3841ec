/* <stdlib.h> and <errno.h>. */
typedef __typeof__(sizeof 0) size_t;
typedef unsigned long long u64;
typedef int (*comparison)(const void *, const void *);
typedef struct { int quot, rem; } div_t;
typedef struct { long quot, rem; } ldiv_t;
typedef struct { long long quot, rem; } lldiv_t;
void *memcpy(void *, const void *, size_t);
int isspace(int);
void __chora_unmodelled(const char *);
enum { EINVAL = 22, ERANGE = 34, NO_DIGIT = 36, MOST_HANDLERS = 32 };

int *__errno_location(void) {
  static int number;
  return &number;
}

static unsigned digit_of(unsigned char character) {
  if (character - 48u < 10) return character - 48u;
  if ((character | 32u) - 97 < 26) return (character | 32u) - 87;
  return NO_DIGIT;
}

/* Reads a number from at most `width` characters, and holds it to 0..highest, or if it is signed, to the range that
   ends there. Says in `length` how many characters it took. */
u64 __chora_read_integer(const char *text, size_t width, size_t *length, unsigned base, u64 highest, _Bool is_signed) {
  size_t i = 0;
  _Bool is_negative = text[0] == '-', is_too_large = 0;
  if (is_negative || text[0] == '+') i++;
  if ((base == 0 || base == 16) && i + 2 < width && text[i] == '0' && (text[i + 1] | 32) == 'x' && digit_of(text[i + 2]) < 16) {
    i += 2;
    base = 16;
  } else if (base == 0) {
    base = text[i] == '0' ? 8 : 10;
  }
  size_t first = i;
  u64 limit = highest + (is_signed && is_negative), value = 0;
  for (unsigned digit; i < width && (digit = digit_of(text[i])) < base; i++) {
    if (value > limit / base || (value == limit / base && digit > limit % base)) is_too_large = 1;
    value = value * base + digit;
  }
  *length = i == first ? 0 : i;
  if (!is_too_large) return is_negative ? -value : value;
  *__errno_location() = ERANGE;
  return is_signed && is_negative ? -limit : limit;
}

static u64 convert(const char *text, char **end, int base, u64 highest, _Bool is_signed) {
  if (base < 0 || base == 1 || base > NO_DIGIT) {
    *__errno_location() = EINVAL;
    return 0;
  }
  size_t blanks = 0, length;
  while (isspace((unsigned char)text[blanks])) blanks++;
  u64 value = __chora_read_integer(text + blanks, -1, &length, base, highest, is_signed);
  if (end) *end = (char *)text + (length ? blanks + length : 0);
  return value;
}

long strtol(const char *text, char **end, int base) { return convert(text, end, base, -1ul >> 1, 1); }
long long strtoll(const char *text, char **end, int base) { return convert(text, end, base, -1ull >> 1, 1); }
unsigned long strtoul(const char *text, char **end, int base) { return convert(text, end, base, -1ul, 0); }
u64 strtoull(const char *text, char **end, int base) { return convert(text, end, base, -1ull, 0); }
int atoi(const char *text) { return strtol(text, 0, 10); }
long atol(const char *text) { return strtol(text, 0, 10); }
long long atoll(const char *text) { return strtoll(text, 0, 10); }

/* Covers the decimals whose digits and power of ten are both exact doubles, so that one operation rounds correctly. */
double strtod(const char *text, char **end) {
  const char *next = text;
  while (isspace((unsigned char)*next)) next++;
  _Bool is_negative = *next == '-', has_point = 0, has_digit = 0;
  if (is_negative || *next == '+') next++;
  if ((*next | 32) == 'i' || (*next | 32) == 'n' || (*next == '0' && (next[1] | 32) == 'x'))
    __chora_unmodelled("a number for strtod that is no plain decimal");
  u64 digits = 0;
  long long exponent = 0;
  for (; digit_of(*next) < 10 || (*next == '.' && !has_point); next++) {
    if (*next == '.') has_point = 1;
    else has_digit = 1, digits = 10 * digits + digit_of(*next), exponent -= has_point;
    if (digits >> 53) __chora_unmodelled("a number for strtod with more than 15 digits");
  }
  if (has_digit && (*next | 32) == 'e' && digit_of(next[1 + (next[1] == '-' || next[1] == '+')]) < 10) {
    size_t length;
    exponent += (long long)__chora_read_integer(next + 1, -1, &length, 10, 9999, 1);
    next += 1 + length;
  }
  if (end) *end = (char *)(has_digit ? next : text);
  if (exponent < -22 || exponent > 22) __chora_unmodelled("a number for strtod with a power of ten beyond 22");
  double power = 1;
  for (int i = 0; i < exponent || i < -exponent; i++) power *= 10;
  double magnitude = exponent < 0 ? digits / power : digits * power;
  return is_negative && has_digit ? -magnitude : magnitude;
}

double atof(const char *text) { return strtod(text, 0); }

div_t div(int a, int b) { return (div_t){a / b, a % b}; }
ldiv_t ldiv(long a, long b) { return (ldiv_t){a / b, a % b}; }
lldiv_t lldiv(long long a, long long b) { return (lldiv_t){a / b, a % b}; }

/* Equal elements keep their order, as in glibc's merge sort. */
void qsort(void *array, size_t count, size_t size, comparison compare) {
  char *base = array, *spare = __builtin_alloca(size);
  for (size_t sorted = 1; sorted < count; sorted++) {
    for (size_t i = sorted; i > 0; i--) {
      char *left = base + (i - 1) * size, *right = base + i * size;
      if (compare(left, right) <= 0) break;
      memcpy(spare, left, size);
      memcpy(left, right, size);
      memcpy(right, spare, size);
    }
  }
}

void *bsearch(const void *key, const void *array, size_t count, size_t size, comparison compare) {
  for (size_t low = 0, high = count; low < high;) {
    size_t middle = low + (high - low) / 2;
    char *element = (char *)array + middle * size;
    int order = compare(key, element);
    if (order == 0) return element;
    if (order < 0) high = middle;
    else low = middle + 1;
  }
  return 0;
}

static struct handlers { unsigned count; void (*functions[MOST_HANDLERS])(void); } *handlers(void) {
  static struct handlers registered;
  return &registered;
}

int atexit(void (*function)(void)) {
  struct handlers *list = handlers();
  if (list->count == MOST_HANDLERS) __chora_unmodelled("more than 32 calls of atexit");
  list->functions[list->count++] = function;
  return 0;
}

/* What `exit`, and the return of `main`, are in a program that calls `atexit`. */
void __chora_run_exit_handlers(void) {
  struct handlers *list = handlers();
  while (list->count > 0) {
    void (*function)(void) = list->functions[--list->count];
    function();
  }
}
