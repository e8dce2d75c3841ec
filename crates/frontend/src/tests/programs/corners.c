// Corners in which a plausible reading of C is not gcc's.
#include <assert.h>
#include <math.h>
#include <stdlib.h>

// A static initialiser is folded, and signed overflow wraps there.
static const double scale = 1.0 / (1 << 31);
static const int BITS = 31;
static const unsigned TOP = 1 << BITS;

enum first { FIRST };
enum second { SECOND };
enum wide { HIGH = 0x80000000L, IS_POSITIVE = HIGH > -1, WIDTH = sizeof(HIGH) };

struct inner { int kept, set; };
struct outer { struct inner inner; };

int shadowed = 3, cost$ = 1;

int main(void) {
    assert(scale < 0 && TOP == 0x80000000u);
    assert(IS_POSITIVE == 1 && WIDTH == 8);

    switch (sizeof(enum { shadowed = 7 })) { default: assert(shadowed == 7); }
    assert(shadowed == 3);

    int cost_x24 = 2;
    assert(cost$ == 1 && cost_x24 == 2);

    union { double real; long bits; } pun = {.bits = -1};
    pun.real = fabs(pun.real);
    assert(pun.bits > 0);

#if __STDC_VERSION__ != 201112L || defined __STRICT_ANSI__
#error the dialect is not GNU C11
#endif
    exit(0);
}
