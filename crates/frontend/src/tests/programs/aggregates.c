#include <assert.h>
#include <stddef.h>
#include <stdlib.h>

typedef struct { int x, y; } point;
struct shape { char tag; point corners[2]; union { short small; long large; }; struct { char name[4]; }; };
struct flags { unsigned a : 3; int b : 5; _Bool c : 1; unsigned : 0; unsigned d : 31; long e : 32; char f; };
struct list { struct list *next; int values[]; };
union word { unsigned whole; unsigned char bytes[4]; };

int table[] = {1, [4] = 5, 6, [1] = 2}, ranged[6] = {[1 ... 3] = 7, 8};
struct shape global = {'g', 1, 2, 3, 4, {.large = 9}, "abc"};
point *literal = &(point){.y = 3};
int *middle = &table[4], later[];
const char *words[] = {"one", "tw" "o"};
int later[3] = {[2] = 1};

point moved(point p, int by) { p.x += by; return p; }
int bump(point *p) { return ++p->x; }
int trace(int n, int m, int matrix[n][m]) { return sizeof *matrix + matrix[1][1]; }

int main(void) {
    assert(sizeof table == 24 && table[1] == 2 && table[3] == 0 && *middle == 5 && middle - table == 4);
    assert(ranged[0] == 0 && ranged[3] == 7 && ranged[4] == 8 && later[2] == 1 && 2[later] == 1);
    assert(global.corners[1].x == 3 && global.large == 9 && global.name[2] == 'c' && literal->y == 3);
    assert(sizeof global == 40 && offsetof(struct shape, corners[1].y) == 16 && _Alignof(struct shape) == 8);
    assert((size_t) & ((struct shape *)0)->name == 32 && sizeof(struct list) == 8 && words[1][2] == 'o');

    struct shape s = {.corners[1] = {5, 6}, .corners[0].y = 2, .corners[1] = {7}, .small = 1, .name = {"xy"}};
    assert(s.tag == 0 && s.corners[0].y == 2 && s.corners[1].x == 7 && s.corners[1].y == 0 && s.name[2] == 0);
    union word w = {.whole = -1, .bytes[1] = 1};
    assert(w.whole == 256);
    int grid[2][3] = {1, 2, 3, {4}}, (*row)[3] = grid;
    assert(row[1][0] == 4 && (*++row)[1] == 0 && sizeof *row == 12 && **grid == 1);
    char exact[3] = "abc", open[] = "a\0b";
    assert(exact[2] == 'c' && sizeof open == 4 && sizeof L"ab" == 12 && sizeof "é" == 3 && u"é"[0] == 233);

    point p = {1, 2}, q = p, r;
    r = q = moved(p, 10);
    assert(p.x == 1 && q.x == 11 && r.x == 11 && moved(moved(p, 1), 1).x == 3 && (p.x ? q : p).x == 11);
    struct { point before; int count; } pair = {p, bump(&p)};
    assert(pair.before.x == 1 && pair.count == 2);
    p = (point){p.y + 5, p.x};
    assert(p.x == 7 && p.y == 2 && ((int[]){1, 2, 3})[2] == 3);
    p = (point){};
    assert(p.x == 0 && p.y == 0 && sizeof((int[]){}) == 0 && moved((point){}, 4).x == 4);

    struct flags f = {9, -3, 2, 5};
    assert(sizeof f == 16 && f.a == 1 && f.b == -3 && f.c == 1 && f.d == 5 && f.a - 2 < 0 && f.d - 6 < 0);
    assert((f.b = 17) == -15 && f.a-- == 1 && --f.a == 7 && (f.a += 3) == 2 && f.b == -15 && f.c);
    f.e = -2;
    assert(f.e == -2 && f.d == 5 && f.f == 0);

    int n = 2, matrix[n][n + 1];
    typedef char line[n++];
    matrix[1][1] = 100;
    assert(sizeof matrix == 24 && sizeof(line) == 2 && trace(2, n, matrix) == 112 && sizeof(int[n]) == 12);

    int x = 1, *px = &x, **ppx = &px;
    **ppx += 2;
    void *raw = grid;
    assert(*&x == 3 && &*px == &x && *(int *)(raw + 4) == 2 && *(unsigned char *)&x == 3);
    exit(0);
}
