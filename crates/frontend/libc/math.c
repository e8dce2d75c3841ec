/* The functions of <math.h> whose results are exact or exactly rounded, when rounding is to nearest. */
typedef unsigned long long u64;
double fabs(double);
int *__errno_location(void);
enum { EDOM = 33 };
union real { double value; u64 bits; };

static u64 bits_of(double value) { return ((union real){.value = value}).bits; }
static double from_bits(u64 bits) { return ((union real){.bits = bits}).value; }

double copysign(double magnitude, double sign) {
  return from_bits(bits_of(magnitude) & -1ull >> 1 | bits_of(sign) & 1ull << 63);
}

/* From 2^52 on, every double is whole. */
double trunc(double x) {
  if (!(x > -0x1p52 && x < 0x1p52)) return x;
  double whole = (long long)x;
  return whole == 0 ? x * 0 : whole;
}

double floor(double x) {
  double whole = trunc(x);
  return whole > x ? whole - 1 : whole;
}

double ceil(double x) {
  double whole = trunc(x);
  return whole < x ? whole + 1 : whole;
}

double round(double x) {
  double whole = trunc(x);
  return x - whole >= 0.5 ? whole + 1 : x - whole <= -0.5 ? whole - 1 : whole;
}

double rint(double x) { return fabs(x) < 0x1p52 ? copysign(fabs(x) + 0x1p52 - 0x1p52, x) : x; }
double nearbyint(double x) { return rint(x); }
double fmin(double x, double y) { return x < y || y != y ? x : y; }
double fmax(double x, double y) { return x > y || y != y ? x : y; }

static double domain_error(void) {
  *__errno_location() = EDOM;
  return from_bits(0xfffull << 51 | 1ull << 63);
}

/* Long division, in which every subtraction is exact. */
double fmod(double x, double y) {
  if (x != x || y != y) return x + y;
  if (y == 0 || x - x != 0) return domain_error();
  double rest = fabs(x), divisor = fabs(y), multiple = divisor;
  if (rest < divisor) return x;
  while (multiple * 2 <= rest) multiple *= 2;
  for (;; multiple /= 2) {
    if (rest >= multiple) rest -= multiple;
    if (multiple == divisor) return copysign(rest, x);
  }
}

/* The root of the significand, bit by bit, with one bit more than is kept. No root lies halfway between two doubles. */
double sqrt(double x) {
  if (x < 0) return domain_error();
  if (x == 0 || x - x != 0) return x;
  _Bool is_tiny = x < 0x1p-1022;
  u64 bits = bits_of(is_tiny ? x * 0x1p108 : x), exponent = bits >> 52;
  u64 digits = (bits & (1ull << 52) - 1 | 1ull << 52) << (exponent & 1 ? 10 : 11), root = 0, rest = 0;
  for (unsigned step = 0; step < 54; step++, digits <<= 2) {
    rest = rest << 2 | digits >> 62;
    u64 trial = root << 2 | 1, fits = rest >= trial;
    rest -= trial & -fits;
    root = root << 1 | fits;
  }
  double result = from_bits(((exponent + 1023 >> 1) - 1 << 52) + (root + 1 >> 1));
  return is_tiny ? result * 0x1p-54 : result;
}

/* A double has more than twice the digits of a float, so rounding through it is the same as rounding once. */
float copysignf(float magnitude, float sign) { return copysign(magnitude, sign); }
float truncf(float x) { return trunc(x); }
float floorf(float x) { return floor(x); }
float ceilf(float x) { return ceil(x); }
float roundf(float x) { return round(x); }
float rintf(float x) { return rint(x); }
float nearbyintf(float x) { return rint(x); }
float fminf(float x, float y) { return fmin(x, y); }
float fmaxf(float x, float y) { return fmax(x, y); }
float fmodf(float x, float y) { return fmod(x, y); }
float sqrtf(float x) { return sqrt(x); }
