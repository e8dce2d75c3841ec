#include <assert.h>
#include <stdlib.h>

int log, calls;
int note(int digit) { log = log * 10 + digit; return digit; }
int next(void) { static int count = 10; return count++; }
int twice(int x) { return 2 * x; }
int three(int a, int b, int c) { return a + b + c; }
int (*choose(int which))(int) { return which ? twice : note; }
int through_pointer(int x) { int *p = &x; ++*p; return x; }

int classify(long x) {
    int result = 0;
    switch (x) {
        int skipped;
    case 1: result += 1;
    default: result += 10;
    case 2: result += 100; break;
    case 5 ... 7: { int *p = &skipped; *p = 4; result = skipped; case 1L << 40: result += 1; }
    }
    return result;
}

int unrolled(int n) {
    int total = 0, rounds = (n + 2) / 3;
    switch (n % 3) {
    case 0: do { total++;
    case 2: total++;
    case 1: total++; } while (--rounds > 0);
    }
    return total;
}

int jumps(void) {
    int total = 0;
    for (int round = 0; round < 3; round++) {
        if (round == 1) goto inside;
        {
            int cell[1];
        inside:
            cell[0] = round;
            total += cell[0];
            if (round == 2) goto out;
        }
    }
    total = -1;
out:
    return total;
}

static int many_cases(unsigned x) {
#define FOUR(n) case 3 * (n): return n; case 3 * (n) + 4: return -n; case 1000 + n: x++; case 2000 + 2 * n ... 2001 + 2 * n: break;
    switch (x) { FOUR(1) FOUR(3) FOUR(5) FOUR(7) FOUR(9) FOUR(11) FOUR(13) FOUR(15) FOUR(17) case -1: return 7; default: return 99; }
    return x % 1000;
}

int main(void) {
    unsigned digest = many_cases(-1) + many_cases(1u << 31);
    for (unsigned x = 0; x < 2040; x++) digest = digest * 31 + many_cases(x);
    assert(digest == 760506108u);
    assert(classify(1) == 111 && classify(2) == 100 && classify(3) == 110 && classify(6) == 5);
    assert(classify(1L << 40) == 1 && unrolled(7) == 7 && unrolled(9) == 9 && jumps() == 3);
    assert(next() == 10 && next() == 11 && through_pointer(1) == 2 && (**choose(1))(4) == 8);

    three(note(1), note(2), note(3));
    assert(log == 321);
    log = 0;
    calls = note(1) - note(2) * note(3);
    assert(log == 123 && calls == -5);
    log = 0;
    note(0) && note(9);
    note(1) || note(9);
    !(note(2) && note(3)) ? note(9) : (void)note(4);
    assert(log == 1234 && sizeof note(9) == 4 && log == 1234);
    log = 1;
    log += note(2);
    assert(log == 14);
    int cells[4] = {0};
    log = 0;
    cells[note(1)] = note(2);
    cells[note(1)] += note(3);
    assert(log == 1231 && cells[1] == 5);

    int i = 0, sum = 0;
    do { if (i == 1) continue; sum += i; } while (++i < 4);
    for (int i = 0;; i++) { int i_squared = i * i; if (i_squared > 10) break; sum += ({ int i = 2; i; }); }
    while (i--) switch (i) { case 2: continue; case 1: break; default: sum += 100; }
    assert(sum == 213 && i == -1 && (i++, i++, i) == 1);
    { typedef int sum; sum i = 5; { enum { i = 7 }; assert(i == 7); } assert(i == 5); }
    exit(0);
}
