/* The formatted output of <stdio.h>, without floats, wide characters and numbered arguments. */
typedef __typeof__(sizeof 0) size_t;
typedef unsigned long long u64;
typedef __builtin_va_list va_list;
size_t strnlen(const char *, size_t);
char *strchr(const char *, int);
int __chora_a_float_or_rare_format(const void *, ...);
enum { LEFT = 1, PLUS = 2, SPACE = 4, ALTERNATE = 8, ZEROS = 16 };

/* What does not fit before the last byte of `size` is only counted. */
struct output { char *text; size_t size, length; };

static void put(struct output *out, char character) {
  if (out->length + 1 < out->size) out->text[out->length] = character;
  out->length++;
}

static void pad(struct output *out, char filler, size_t width, size_t length) {
  for (; length < width; length++) put(out, filler);
}

static void put_field(struct output *out, const char *text, size_t length, unsigned flags, size_t width) {
  if (!(flags & LEFT)) pad(out, ' ', width, length);
  for (size_t i = 0; i < length; i++) put(out, text[i]);
  if (flags & LEFT) pad(out, ' ', width, length);
}

/* `precision` is -1 if the format gives none. */
static void put_integer(struct output *out, u64 value, char sign, char kind, unsigned flags, size_t width, size_t precision) {
  unsigned base = kind == 'o' ? 8 : (kind | 32) == 'x' ? 16 : 10;
  _Bool has_prefix = flags & ALTERNATE && base == 16 && value;
  size_t count = 0;
  u64 unit = 1;
  if (value)
    for (count = 1; value / base >= unit; count++) unit *= base;
  size_t marks = (sign ? 1u : 0u) + (has_prefix ? 2u : 0u), digits = precision == -1 ? 1 : precision;
  if (precision == -1 && (flags & (ZEROS | LEFT)) == ZEROS && width > marks) digits = width - marks;
  if (digits <= count) digits = count + (flags & ALTERNATE && base == 8);
  if (!(flags & LEFT)) pad(out, ' ', width, marks + digits);
  if (sign) put(out, sign);
  if (has_prefix) put(out, '0'), put(out, kind);
  pad(out, '0', digits, count);
  for (; count > 0; count--, unit /= base) {
    unsigned digit = value / unit % base;
    put(out, digit + (digit < 10 ? 48u : kind == 'x' ? 87u : 55u));
  }
  if (flags & LEFT) pad(out, ' ', width, marks + digits);
}

/* Both take what they read off the format. */
size_t __chora_format_number(const char **format) {
  size_t number = 0;
  while (**format >= '0' && **format <= '9') number = number * 10 + (*(*format)++ - 48u);
  return number;
}

/* The bytes of the integer that a length modifier asks for. */
unsigned __chora_format_size(const char **format) {
  char first = **format;
  if (!first || !strchr("hlqjzt", first)) return sizeof(int);
  _Bool is_doubled = (first == 'h' || first == 'l') && (*format)[1] == first;
  *format += is_doubled ? 2 : 1;
  if (first == 'h') return is_doubled ? 1 : 2;
  return is_doubled || first == 'q' || first == 'j' ? sizeof(long long) : sizeof(long);
}

void __chora_store_integer(void *to, unsigned size, u64 value) {
  if (size == 1) *(char *)to = value;
  else if (size == 2) *(short *)to = value;
  else if (size == 4) *(int *)to = value;
  else *(long long *)to = value;
}

int vsnprintf(char *text, size_t size, const char *format, va_list arguments) {
  struct output out = {text, size, 0};
  for (; *format; format++) {
    if (*format != '%') {
      put(&out, *format);
      continue;
    }
    unsigned flags = 0;
    for (const char *names = "-+ #0", *flag; *++format && (flag = strchr(names, *format));) flags |= 1u << (flag - names);
    size_t width = __chora_format_number(&format), precision = -1;
    if (*format == '*') {
      int given = __builtin_va_arg(arguments, int);
      width = given < 0 ? -(size_t)given : given;
      flags |= given < 0 ? LEFT : 0;
      format++;
    }
    if (*format == '.' && *++format == '*') {
      int given = __builtin_va_arg(arguments, int);
      precision = given < 0 ? -1 : given;
      format++;
    } else if (format[-1] == '.') {
      precision = __chora_format_number(&format);
    }
    const char *modifier = format;
    unsigned bytes = __chora_format_size(&format);
    char kind = *format;
    if (kind && strchr("diuoxX", kind)) {
      u64 value = bytes == 8 ? __builtin_va_arg(arguments, u64) : __builtin_va_arg(arguments, unsigned);
      u64 mask = -1ull >> (64 - 8 * bytes);
      _Bool is_signed = kind == 'd' || kind == 'i', is_negative = is_signed && (value & mask) > mask / 2;
      char sign = is_negative ? '-' : !is_signed ? 0 : flags & PLUS ? '+' : flags & SPACE ? ' ' : 0;
      put_integer(&out, (is_negative ? -value : value) & mask, sign, kind, flags, width, precision);
    } else if (kind == 's' && modifier == format) {
      const char *string = __builtin_va_arg(arguments, const char *);
      put_field(&out, string, strnlen(string, precision), flags, width);
    } else if (kind == 'c' && modifier == format) {
      char character = __builtin_va_arg(arguments, int);
      put_field(&out, &character, 1, flags, width);
    } else if (kind == 'n') {
      __chora_store_integer(__builtin_va_arg(arguments, void *), bytes, out.length);
    } else if (kind == '%') {
      put(&out, '%');
    } else {
      return __chora_a_float_or_rare_format(text, arguments);
    }
  }
  if (size > 0) text[out.length < size ? out.length : size - 1] = 0;
  return out.length;
}

int vsprintf(char *text, const char *format, va_list arguments) { return vsnprintf(text, -1, format, arguments); }
int vprintf(const char *format, va_list arguments) { return vsnprintf(0, 0, format, arguments); }
int vfprintf(void *stream, const char *format, va_list arguments) { return vsnprintf(0, 0, format, arguments); }

int snprintf(char *text, size_t size, const char *format, ...) {
  va_list arguments;
  __builtin_va_start(arguments, format);
  return vsnprintf(text, size, format, arguments);
}

int sprintf(char *text, const char *format, ...) {
  va_list arguments;
  __builtin_va_start(arguments, format);
  return vsnprintf(text, -1, format, arguments);
}

/* These two serve the calls whose format is no plain literal. */
int printf(const char *format, ...) {
  va_list arguments;
  __builtin_va_start(arguments, format);
  return vsnprintf(0, 0, format, arguments);
}

int fprintf(void *stream, const char *format, ...) {
  va_list arguments;
  __builtin_va_start(arguments, format);
  return vsnprintf(0, 0, format, arguments);
}

/* All that a `%s` of a literal format does to memory. */
void __chora_read_string(const char *string, size_t most) { strnlen(string, most); }

/* Output may fail after any item. */
size_t __chora_input_items_not_written(void);

size_t fwrite(const void *items, size_t size, size_t count, void *stream) {
  char last;
  for (size_t i = 0; i < size * count; i++) last = ((const char *)items)[i];
  size_t missing = __chora_input_items_not_written();
  return size && missing <= count ? count - missing : 0;
}
