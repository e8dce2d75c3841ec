/* The input of <stdio.h> and <time.h>. What comes from a stream is an input within the range that the call allows,
   and each call may fail. Over-approximate: nothing ties one call to what an earlier one left unread. */
typedef __typeof__(sizeof 0) size_t;
typedef unsigned long long u64;
typedef __builtin_va_list va_list;
char *strchr(const char *, int);
int isspace(int);
void __CPROVER_assume(int);
int __chora_a_float_or_rare_format(const void *, ...);
size_t __chora_format_number(const char **);
unsigned __chora_format_size(const char **);
void __chora_store_integer(void *, unsigned, u64);
u64 __chora_read_integer(const char *, size_t, size_t *, unsigned, u64, _Bool);
_Bool __chora_input_scanf_fails(void), __chora_input_end_of_file(void), __chora_input_minus_sign(void);
int __chora_input_scanf__int(void);
long long __chora_input_scanf__long_long(void);
u64 __chora_input_scanf__magnitude(void);
float __chora_input_scanf__float(void);
double __chora_input_scanf__double(void);
char __chora_input_scanf__char(void);
long __chora_input_time(void), __chora_input_clock(void);
/* 0 ends the text, so that zeros give a short one. A null character is 256. */
unsigned short __chora_input_next_character(void);
enum { EOF = -1 };

struct conversion { _Bool is_kept, is_long; size_t width; unsigned size; char kind; const char *set; };

/* Moves the format from the `%` to the last character of the conversion. A missing width is -1. */
static void parse(const char **format, struct conversion *it) {
  it->is_kept = *++*format != '*';
  if (!it->is_kept) ++*format;
  it->width = __chora_format_number(format);
  it->is_long = **format == 'l';
  it->size = __chora_format_size(format);
  it->kind = **format;
  if (it->width == 0) it->width = it->kind == 'c' ? 1 : -1;
  if (it->kind == '[') {
    it->set = *format + 1;
    *format = strchr(it->set + (*it->set == '^' ? 2 : 1), ']');
  }
}

static _Bool is_one_of(const struct conversion *it, const char *kinds) { return it->kind && strchr(kinds, it->kind); }

static _Bool accepts(const struct conversion *it, unsigned char character) {
  if (it->kind != '[') return it->kind == 'c' || !isspace(character);
  _Bool is_negated = *it->set == '^';
  const unsigned char *set = (const unsigned char *)it->set + is_negated;
  for (size_t i = 0; i == 0 || set[i] != ']'; i++) {
    _Bool is_range = i > 0 && set[i] == '-' && set[i + 1] != ']' && set[i - 1] <= set[i + 1];
    if (is_range ? set[i - 1] <= character && character <= set[i + 1] : set[i] == character) return !is_negated;
  }
  return is_negated;
}

static unsigned base_of(const struct conversion *it) { return it->kind == 'o' ? 8 : (it->kind | 32) == 'x' ? 16 : 10; }

static u64 any_integer(const struct conversion *it) {
  if (it->width < 20) {
    _Bool is_negative = __chora_input_minus_sign();
    u64 limit = 1;
    size_t digits = it->width - is_negative;
    for (; digits > 0 && limit <= (-1ull >> 1) / base_of(it); digits--) limit *= base_of(it);
    u64 magnitude = __chora_input_scanf__magnitude();
    if (digits == 0) __CPROVER_assume(magnitude < limit);
    return is_negative ? -magnitude : magnitude;
  }
  return it->size == 8 ? __chora_input_scanf__long_long() : __chora_input_scanf__int();
}

/* Whether there was a first character. */
static _Bool any_word(const struct conversion *it, char *to) {
  size_t length = 0;
  for (unsigned short next; length < it->width && (next = __chora_input_next_character()); length++) {
    __CPROVER_assume(next <= 256 && accepts(it, next));
    to[length] = next;
  }
  if (length > 0) to[length] = 0;
  return length > 0;
}

int vscanf(const char *format, va_list arguments) {
  unsigned count = 0;
  for (struct conversion it; *format; format++) {
    if (*format != '%') continue;
    parse(&format, &it);
    if (!is_one_of(&it, "%diuoxXfegsc[") || (it.is_long && is_one_of(&it, "sc[")) || (it.width != -1 && is_one_of(&it, "feg")))
      return __chora_a_float_or_rare_format(arguments);
    if (it.kind == '%' || !it.is_kept) continue;
    void *to = __builtin_va_arg(arguments, void *);
    if (is_one_of(&it, "s[") ? !any_word(&it, to) : __chora_input_scanf_fails())
      return count == 0 && __chora_input_end_of_file() ? EOF : (int)count;
    if (is_one_of(&it, "diuoxX")) __chora_store_integer(to, it.size, any_integer(&it));
    else if (is_one_of(&it, "feg") && it.is_long) *(double *)to = __chora_input_scanf__double();
    else if (is_one_of(&it, "feg")) *(float *)to = __chora_input_scanf__float();
    else if (it.kind == 'c')
      for (size_t i = 0; i < it.width; i++) ((char *)to)[i] = __chora_input_scanf__char();
    count++;
  }
  return count == 0 && __chora_input_end_of_file() ? EOF : (int)count;
}

int vsscanf(const char *text, const char *format, va_list arguments) {
  unsigned count = 0;
  size_t next = 0, length;
  for (struct conversion it; *format; format++) {
    _Bool is_blank = isspace((unsigned char)*format), is_conversion = *format == '%';
    if (is_conversion) parse(&format, &it);
    if (is_blank || (is_conversion && !is_one_of(&it, "c[n")))
      while (isspace((unsigned char)text[next])) next++;
    if (is_blank) continue;
    if (!text[next] && !(is_conversion && it.kind == 'n')) return count ? (int)count : EOF;
    if (!is_conversion || it.kind == '%') {
      if (text[next++] != *format) break;
      continue;
    }
    void *to = it.is_kept ? __builtin_va_arg(arguments, void *) : 0;
    if (it.kind == 'n') {
      if (it.is_kept) __chora_store_integer(to, it.size, next);
      continue;
    } else if (is_one_of(&it, "diuoxX")) {
      _Bool is_signed = is_one_of(&it, "di");
      u64 highest = (it.size == 8 ? -1ull : -1ul) >> is_signed;
      u64 value = __chora_read_integer(text + next, it.width, &length, it.kind == 'i' ? 0 : base_of(&it), highest, is_signed);
      /* Versions of glibc differ on a `0x` that no digit follows. */
      if (length > 0 && length < it.width && is_one_of(&it, "ixX") && text[next + length - 1] == '0' && (text[next + length] | 32) == 'x')
        return __chora_a_float_or_rare_format(arguments);
      if (length > 0 && it.is_kept) __chora_store_integer(to, it.size, value);
    } else if (is_one_of(&it, "sc[") && !it.is_long) {
      for (length = 0; length < it.width && text[next + length] && accepts(&it, text[next + length]); length++)
        if (it.is_kept) ((char *)to)[length] = text[next + length];
      if (length > 0 && it.is_kept && it.kind != 'c') ((char *)to)[length] = 0;
    } else {
      return __chora_a_float_or_rare_format(arguments);
    }
    if (length == 0) break;
    next += length;
    count += it.is_kept;
  }
  return count;
}

int scanf(const char *format, ...) {
  va_list arguments;
  __builtin_va_start(arguments, format);
  return vscanf(format, arguments);
}

int fscanf(void *stream, const char *format, ...) {
  va_list arguments;
  __builtin_va_start(arguments, format);
  return vscanf(format, arguments);
}

int sscanf(const char *text, const char *format, ...) {
  va_list arguments;
  __builtin_va_start(arguments, format);
  return vsscanf(text, format, arguments);
}

char *fgets(char *line, int size, void *stream) {
  if (size <= 0) return 0;
  size_t length = 0;
  for (unsigned short next = 0; length + 1 < size && next != '\n' && (next = __chora_input_next_character());) {
    __CPROVER_assume(next <= 256);
    line[length++] = next;
  }
  if (length == 0 && size > 1) return 0;
  line[length] = 0;
  return line;
}

/* A read that ends inside an item still writes its bytes. */
size_t fread(void *items, size_t size, size_t count, void *stream) {
  size_t length = 0;
  for (unsigned short next; length < size * count && (next = __chora_input_next_character());) {
    __CPROVER_assume(next <= 256);
    ((char *)items)[length++] = next;
  }
  return size ? length / size : 0;
}

long time(long *copy) {
  long now = __chora_input_time();
  __CPROVER_assume(now >= -1);
  if (copy) *copy = now;
  return now;
}

long clock(void) {
  long used = __chora_input_clock();
  __CPROVER_assume(used >= -1);
  return used;
}
