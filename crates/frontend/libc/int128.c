/* The operators of `__int128`. Each takes the low and the high half of both operands, and gives one half of the
   result. What C leaves undefined is not modelled. */
typedef unsigned long long u64;
void __chora_unmodelled(const char *);

static _Bool is_negative(u64 high) { return high >> 63; }
static u64 negated_high(u64 low, u64 high) { return ~high + (low == 0); }

static void refuse(_Bool overflows) {
  if (overflows) __chora_unmodelled("an overflow of __int128");
}

/* -1, 0 or 1. */
int __chora_int128_compare(u64 a, u64 a_high, u64 b, u64 b_high, _Bool is_signed) {
  u64 bias = (u64)is_signed << 63;
  if (a_high != b_high) return (a_high ^ bias) < (b_high ^ bias) ? -1 : 1;
  return a < b ? -1 : a > b;
}

u64 __chora_int128_and(u64 a, u64 a_high, u64 b, u64 b_high, _Bool is_signed, _Bool high) { return high ? a_high & b_high : a & b; }
u64 __chora_int128_or(u64 a, u64 a_high, u64 b, u64 b_high, _Bool is_signed, _Bool high) { return high ? a_high | b_high : a | b; }
u64 __chora_int128_xor(u64 a, u64 a_high, u64 b, u64 b_high, _Bool is_signed, _Bool high) { return high ? a_high ^ b_high : a ^ b; }

u64 __chora_int128_add(u64 a, u64 a_high, u64 b, u64 b_high, _Bool is_signed, _Bool high) {
  u64 sum = a_high + b_high + (a + b < a);
  refuse(is_signed && is_negative((a_high ^ sum) & (b_high ^ sum)));
  return high ? sum : a + b;
}

u64 __chora_int128_subtract(u64 a, u64 a_high, u64 b, u64 b_high, _Bool is_signed, _Bool high) {
  u64 difference = a_high - b_high - (a < b);
  refuse(is_signed && is_negative((a_high ^ b_high) & (a_high ^ difference)));
  return high ? difference : a - b;
}

static u64 high_product(u64 a, u64 b) {
  u64 a0 = (unsigned)a, a1 = a >> 32, b0 = (unsigned)b, b1 = b >> 32;
  u64 middle = a1 * b0 + (a0 * b0 >> 32), other = a0 * b1 + (unsigned)middle;
  return a1 * b1 + (middle >> 32) + (other >> 32);
}

u64 __chora_int128_multiply(u64 a, u64 a_high, u64 b, u64 b_high, _Bool is_signed, _Bool high) {
  if (is_signed) {
    _Bool signs_differ = is_negative(a_high ^ b_high);
    u64 x = is_negative(a_high) ? -a : a, x_high = is_negative(a_high) ? negated_high(a, a_high) : a_high;
    u64 y = is_negative(b_high) ? -b : b, y_high = is_negative(b_high) ? negated_high(b, b_high) : b_high;
    u64 carry = high_product(x, y), top = carry + x * y_high + x_high * y;
    refuse((x_high && y_high) || high_product(x, y_high) || high_product(x_high, y) || top < carry);
    refuse(is_negative(top) && !(signs_differ && top << 1 == 0 && x * y == 0));
  }
  return high ? high_product(a, b) + a * b_high + a_high * b : a * b;
}

static u64 long_division(u64 a, u64 a_high, u64 b, u64 b_high, _Bool is_signed, _Bool high, _Bool wants_rest) {
  if (!b && !b_high) __chora_unmodelled("a division of __int128 by zero");
  refuse(is_signed && a == 0 && a_high == 1ull << 63 && (b & b_high) == -1ull);
  _Bool negates = is_signed && is_negative(wants_rest ? a_high : a_high ^ b_high);
  if (is_signed && is_negative(a_high)) a_high = negated_high(a, a_high), a = -a;
  if (is_signed && is_negative(b_high)) b_high = negated_high(b, b_high), b = -b;
  u64 rest = 0, rest_high = 0;
  for (unsigned step = 0; step < 128; step++) {
    _Bool carry = rest_high >> 63;
    rest_high = rest_high << 1 | rest >> 63, rest = rest << 1 | a_high >> 63;
    a_high = a_high << 1 | a >> 63, a <<= 1;
    if (carry || rest_high > b_high || (rest_high == b_high && rest >= b)) {
      rest_high -= b_high + (rest < b), rest -= b;
      a |= 1;
    }
  }
  if (wants_rest) a = rest, a_high = rest_high;
  if (negates) return high ? negated_high(a, a_high) : -a;
  return high ? a_high : a;
}

u64 __chora_int128_divide(u64 a, u64 a_high, u64 b, u64 b_high, _Bool is_signed, _Bool high) {
  return long_division(a, a_high, b, b_high, is_signed, high, 0);
}

u64 __chora_int128_remainder(u64 a, u64 a_high, u64 b, u64 b_high, _Bool is_signed, _Bool high) {
  return long_division(a, a_high, b, b_high, is_signed, high, 1);
}

u64 __chora_int128_shift_right(u64 a, u64 a_high, u64 count, u64 count_high, _Bool is_signed, _Bool high) {
  if (count_high || count >= 128) __chora_unmodelled("a shift of __int128 by a count out of range");
  u64 filler = is_signed && is_negative(a_high) ? -1ull : 0;
  if (high) a = a_high, a_high = filler;
  if (count >= 64) a = a_high, a_high = filler, count -= 64;
  return count ? a >> count | a_high << 64 - count : a;
}

u64 __chora_int128_shift_left(u64 a, u64 a_high, u64 count, u64 count_high, _Bool is_signed, _Bool high) {
  if (count_high || count >= 128) __chora_unmodelled("a shift of __int128 by a count out of range");
  refuse(is_signed && (__chora_int128_shift_right(a, a_high, 127 - count, 0, 0, 0) || __chora_int128_shift_right(a, a_high, 127 - count, 0, 0, 1)));
  if (!high) a_high = a, a = 0;
  if (count >= 64) a_high = a, a = 0, count -= 64;
  return count ? a_high << count | a >> 64 - count : a_high;
}
