#include <assert.h>
#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <wchar.h>

#define SUMMARY(c) \
    (isalpha(c) + isdigit(c) + isspace(c) + isupper(c) + islower(c) + ispunct(c) + isprint(c) + isgraph(c) + \
     iscntrl(c) + isxdigit(c) + isalnum(c) + isblank(c))

int main(void) {
    unsigned hash = 0;
    for (int c = -128; c < 256; c++) {
        hash = hash * 31 + SUMMARY(c) + tolower(c) * 3 + toupper(c) * 5 + (isalpha)(c) + (isdigit)(c) + (isspace)(c);
    }
    assert(hash == 1347839426u);

    char *text = malloc(8);
    memset(text, 'x', 8);
    memcpy(text, "abc", 4);
    text = realloc(text, 16);
    int *zeros = calloc(2, sizeof *zeros), i = -3;
    assert(strlen(text) == 3 && memcmp(text, "abd", 3) < 0 && text[7] == 'x' && zeros[1] == 0);
    void (*release)(void *) = free;
    release(text);
    int (*magnitude)(int) = abs;
    assert(abs(i++) == 3 && labs(-5L) == 5 && magnitude(i) == 2 && fabs(-1.5) == 1.5 && true);
    fprintf(stderr, "%d%%n %s\n", i++, "done");
    assert(i == -1 && DBL_MAX > FLT_MAX && 1 + DBL_EPSILON > 1 && INFINITY > FLT_MAX && isnan(NAN) && !isinf(1.0));
    exit(0);
}
