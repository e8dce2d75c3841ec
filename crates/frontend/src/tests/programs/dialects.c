#include <assert.h>

static counter = 3;
scale(a, b, text) long b; char *text; { return a * b + *text; }
static narrow(c) char c; { return c; }
typedef __int128 huge;
typedef int number;
number (parenthesised)(void) { return 1; }
__attribute__((noinline)) static int __attribute__((unused)) marked(int x __attribute__((unused))) { return 2; };

main() {
    register fast = 2;
    const limit = 5;
    assert(scale(2, 3L, "\1") == 7 && narrow(257) == 1 && later(4) == 5 && counter + fast == limit);
    assert(parenthesised() + marked(0) == 3 && ignores_arguments(1, 2) == 6);
    assert((fast++ ?: 9) == 2 && (0 ?: 9) == 9 && fast == 3);
    __auto_type copy = 1L;
    __typeof__(copy) *pointer = &copy;
    _Alignas(16) int digraphs<:2:> = <% 1, 2 %>, dollar$ = 1, größe = 2;
    assert(sizeof *pointer == 8 && digraphs[1] == dollar$ * größe && __builtin_expect(fast, 0) == 3);
    assert(sizeof __func__ == 5 && __func__[0] == 'm' && __LINE__ == 21 && __alignof__(short) == 2);
    switch (fast) {
    case 3:
        fast++;
        __attribute__((fallthrough));
    case 4:
        int declared = fast;
        assert(declared == 4);
        [[fallthrough]];
    default:
    }
    exit(0);
}

later(int x) { return x + 1; }
[[gnu::noinline, maybe_unused]] int ignores_arguments() { return 6; }
