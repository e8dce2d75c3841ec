#include <assert.h>
#include <limits.h>
#include <stdint.h>
#include <stdlib.h>

#define KIND(e) _Generic((e), char: 1, signed char: 2, int: 3, unsigned: 4, long: 5, unsigned long: 6, \
                         long long: 7, unsigned long long: 8, float: 9, double: 10, default: 0)

enum colour { RED, GREEN = 5, BLUE, TOP = 1 << 30 };
enum sign { MINUS = -1, PLUS };
enum wide { SMALL = 1, LARGE = 0x100000000 };
int wrapped = 1 << 31;

int main(void) {
    char c = 200;
    unsigned char u = 200;
    unsigned short s = 65535;
    _Bool b = 256;
    long l = -1;
    unsigned n = 1;
    assert(c == -56 && u + u == 400 && b == 1 && ~u == -201 && wrapped == INT_MIN);
    assert(KIND(c) == 1 && KIND(+c) == 3 && KIND((signed char)c) == 2 && KIND(s << 1L) == 3 && KIND('a') == 3);
    assert(KIND(n + l) == 5 && KIND(1UL + 1LL) == 8 && KIND(1.0f * l) == 9 && KIND(b ? n : 1.0) == 10);
    assert(KIND(2147483648) == 5 && KIND(0x80000000) == 4 && KIND(0xFFFFFFFFFFFFFFFF) == 6 && KIND(sizeof c) == 6);
    assert(l < n && !(-1 < n) && -7 / 2 == -3 && -7 % 2 == -1 && l >> 1 == -1 && -n == UINT_MAX);
    assert(010 == 8 && 0b101 == 5 && '\377' == -1 && '\x41' == 'A' && 'ab' == 0x6162 && L'é' == 233 && '\0' == 0);
    assert(BLUE == 6 && KIND(RED) == 3 && (enum colour)-1 > 0 && (enum sign)-1 < 0 && sizeof(enum wide) == 8);
    assert(sizeof SMALL == 4 && sizeof LARGE == 8);

    assert((u += 100) == 44 && (c *= 2.5f / 2) == -70 && (s <<= 4) == 65520 && (n -= 2) == UINT_MAX);
    assert(b++ == 1 && b == 1 && --b == 0 && --b == 1 && (b = 0.25) == 1);
    l = 7;
    l /= -2U;
    assert(l == 0 && (c = u = 300) == 44 && u++ == 44 && ++u == 46);

    float f = 16777217;
    double d = 0.1f, zero = 0, nan = zero / zero;
    assert(f == 16777216 && d != 0.1 && (int)-2.9 == -2 && 0x1.8p1 == 3 && 1e2 == 100 && .5f == 0.5);
    assert(!(nan < 1) && !(nan >= 1) && nan != nan && nan && !zero);
    assert((float)UINT64_MAX == 0x1p64 && (uint8_t)(int8_t)-1 == 255 && (long)(unsigned)(char)-1 == UINT_MAX);
    assert((_Bool)(unsigned char)256 == 0 && (2 && 3) + (0 || l + 4) == 2 && (l ? 1 : 0L) == 0);
    exit(0);
}
