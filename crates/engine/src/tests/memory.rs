//! Proofs about memory. Each program is safe with one text in the place of `@`, and unsafe with the other.

use crate::{EngineName, verify_within};
use chora_checker::Verdict;
use chora_frontend::{Options, parse};
use chora_program::Property::{self, MemoryCleanup, MemorySafety, NoOverflow, Termination, UnreachCall};

const PRELUDE: &str =
    "typedef unsigned long size_t; void *malloc(size_t); void *calloc(size_t, size_t); void free(void *);
    void *memset(void *, int, size_t); void *memmove(void *, const void *, size_t); size_t strlen(const char *);
    void *realloc(void *, size_t); char *strdup(const char *); char *strchr(const char *, int);
    int __VERIFIER_nondet_int(void); void reach_error(void); void abort(void); void outside(void *);
    void check(int holds) { if (!holds) reach_error(); }
    int any(void) { return __VERIFIER_nondet_int(); }
    int size(void) { int n = any(); if (n < 1 || n > 1000000) abort(); return n; }
    int below(int n) { int k = any(); if (k < 0 || k >= n) abort(); return k; }";

fn proves(engine: EngineName, property: Property, text: &str) -> bool {
    let options = Options { property, ..Options::default() };
    let program = parse("test.c", &format!("{PRELUDE}\n{text}"), &options).unwrap().program;
    matches!(verify_within(&program, property, &[engine], 3, &mut |_| ()).verdict, Verdict::True(_))
}

fn tells_apart(engine: EngineName, property: Property, cases: &[(&str, &str, &str)]) {
    for (text, right, wrong) in cases {
        assert!(proves(engine, property, &text.replace('@', right)), "not proved with {right}: {text}");
        assert!(!proves(engine, property, &text.replace('@', wrong)), "proved with {wrong}: {text}");
    }
}

#[test]
fn fields_and_pointers_are_variables() {
    tells_apart(
        EngineName::Contracts,
        UnreachCall,
        &[
            ("struct { int a, b; } s; int main() { while (any()) s.a++, s.b += 2; check(s.b == @ * s.a); }", "2", "3"),
            (
                "struct c { int n; }; void up(struct c *c, int k) { if (k > 0) { c->n++; up(c, k - 1); } }
          int main() { struct c x = {0}, y = {5}; int k = size(); up(@, k); check(y.n == 5); }",
                "&x",
                "k == 77 ? &y : &x",
            ),
            (
                "int main() { int n = size(), *a = malloc(n * sizeof *a), *p = a, k = 0; while (p < a + n) p++, k++;
          check(k == @); }",
                "n",
                "n - 1",
            ),
        ],
    );
}

#[test]
fn whatever_may_overlap_is_changed_together() {
    let after = |statements: &str| {
        format!(
            "int main() {{ int a[4] = {{0}}, b[4] = {{0}}, *p = a, *q = b; while (any()) {{ {statements} }} check(a[1] == 0); }}"
        )
    };
    for (statements, right, wrong) in [
        ("(any() ? q : @)[1] = 1;", "b", "p"),
        ("int *kept[1] = {@}; kept[0][1] = 1;", "q", "p"),
        ("((char *)@)[5] = 1;", "q", "p"),
        ("*(long *)@ = -1;", "q", "p"),
        ("*(p + @) = 1;", "2", "1"),
        ("memset(p + @, 1, 4);", "2", "1"),
        ("b[0] = 1; memmove(p + @, q, 4);", "2", "1"),
        ("outside(@);", "0", "p"),
        ("@[1] = 1;", "q", "((int *)(long)p)"),
        ("struct { int *to; } s = {@}, t = s; t.to[1] = 1;", "q", "p"),
        ("union { int *to; long n; } u = {p}, v = {q}; @ v.to[1] = 1;", "", "v.n = u.n;"),
    ] {
        tells_apart(EngineName::Contracts, UnreachCall, &[(&after(statements), right, wrong)]);
    }
}

#[test]
fn each_call_has_its_own_locals_and_each_allocation_its_own_block() {
    tells_apart(
        EngineName::Contracts,
        UnreachCall,
        &[
            (
                "void f(int *up, int n) { int own[1] = {0}; up[0] = @; if (n > 0) f(own, n - 1); check(own[0] == 0); }
          int main() { int top[1] = {0}; f(top, any()); }",
                "0",
                "n == 40",
            ),
            (
                "int *make(int v) { int *p = malloc(4); *p = v; return p; }
          int main() { int *x = make(1), *y = make(2); check(*x == @); }",
                "1",
                "2",
            ),
        ],
    );
}

#[test]
fn the_recurrences_alone_summarise_arrays() {
    let program = |functions: &str, statements: &str, claim: &str| {
        format!("{functions} int main() {{ int n = size(), a[n], b[n], k = below(n); {statements} check({claim}); }}")
    };
    let texts = [
        (program("", "for (int i = 0; i < @; i++) a[i] = 3 * i;", "a[k] == 3 * k"), "n", "n - 1"),
        (program("", "for (int i = @; i < n; i++) b[n - 1 - i] = a[i];", "b[k] == a[n - 1 - k]"), "0", "1"),
        (program("", "a[0] = 5; for (int i = 1; i < n; i++) a[i] = a[i - 1] + 2;", "a[k] == 2 * k + @"), "5", "3"),
        (program("", "int m = a[0]; for (int i = @; i < n; i++) if (a[i] > m) m = a[i];", "a[k] <= m"), "0", "2"),
        (
            program(
                "void fill(int *p, int n) { if (n > @) { *p = 7; fill(p + 1, n - 1); } }",
                "fill(a, n);",
                "a[k] == 7",
            ),
            "0",
            "1",
        ),
        (
            program(
                "void up(int *p, int lo, int hi) { if (hi - lo == 1) p[lo] = 1; else if (lo < hi) {
            int m = lo + (hi - lo) / 2; up(p, lo, m); up(p, m + @, hi); } }",
                "up(a, 0, n);",
                "a[k] == 1",
            ),
            "0",
            "1",
        ),
        (
            program(
                "long sum(int *p, int n) { return n <= 0 ? 0 : p[n - 1] + sum(p, n - 1); }",
                "for (int i = 0; i < n; i++) { a[i] = any(); if (a[i] < @) abort(); }",
                "sum(a, n) >= 0",
            ),
            "0",
            "-1",
        ),
    ];
    tells_apart(
        EngineName::Recurrences,
        UnreachCall,
        &texts.each_ref().map(|(text, right, wrong)| (&**text, *right, *wrong)),
    );
}

#[test]
fn samples_suggest_facts_about_pairs_rows_and_zeros() {
    tells_apart(EngineName::Contracts, UnreachCall, &[
        ("int main() { int n = size(), a[n]; a[0] = 0; for (int i = 1; i < n; i++) { a[i] = any(); if (a[i] < a[i - 1] - @) abort(); }
          int k = below(n), l = below(n); if (k < l) check(a[k] <= a[l]); }", "0", "1"),
        ("int main() { int n = size(), m[n][8]; for (int i = 0; i < n; i++) for (int j = 0; j < @; j++) m[i][j] = i + j;
          int k = below(n), l = below(8); check(m[k][l] == k + l); }", "8", "7"),
        ("int main() { int n = size(), *a = calloc(n, 4); while (any()) a[below(n)] += a[below(n)] + @; check(!a[below(n)]); }", "0", "1"),
    ]);
}

#[test]
fn accesses_frees_and_leaks_are_checked() {
    let with_block = |statements: &str| format!("int main() {{ int n = size(); char *s = malloc(n); {statements} }}");
    for (statements, right, wrong) in [
        ("for (int i = 0; i @ n; i++) s[i] = 1; free(s);", "<", "<="),
        ("for (char *p = s + n; p @ s;) *--p = 1; free(s);", ">", ">="),
        ("s[n - 1] = @; int i = 0; while (s[i]) i++; free(s);", "0", "1"),
        ("while (any()) s[below(n)] = 0; free(s + @);", "0", "(n == 99)"),
        ("while (any()) s[below(n)] = 0; free(s); if (n == @) *s = 0;", "0", "99"),
        ("while (any()) s[below(n)] = 0; if (n != @) free(s);", "0", "99"),
    ] {
        tells_apart(EngineName::Contracts, MemorySafety, &[(&with_block(statements), right, wrong)]);
    }
}

#[test]
fn each_block_of_a_repeated_allocation_is_freed() {
    let cases = [
        (
            "void f(int n) { char *t = malloc(n); if (n != @) free(t); } int main() { while (any()) f(1 + (any() & 255)); }",
            "0",
            "99",
        ),
        (
            "void f(int n) { if (n < 1) return; char *t = malloc(n); f(n - 1); if (n != @) free(t); }
             int main() { f(any()); }",
            "0",
            "99",
        ),
        (
            "int main() { char *a = malloc(1);
             while (any()) { char *b = malloc(1); if (any()) free(a), a = b; else free(@); } free(a); }",
            "b",
            "0",
        ),
        (r#"int main() { while (any()) { char *copy = strdup("text"); free(@); } }"#, "copy", "0"),
    ];
    tells_apart(EngineName::Contracts, MemorySafety, &cases);
    tells_apart(EngineName::Contracts, MemoryCleanup, &cases);
}

/// None of these runs returns from `main`, so each leak must be seen where it happens.
#[test]
fn a_block_is_held_only_by_what_lives() {
    let cases = [
        ("int main() { char *p = malloc(1); for (;;) { @; p = malloc(1); } }", "free(p)", "if (any()) free(p)"),
        (
            "int main() { char **box = malloc(sizeof *box); *box = malloc(size()); @; while (any()); abort(); }",
            "**box = 0",
            "free(box)",
        ),
        (
            "struct box { char *p; }; struct box *make(void) { struct box *b = malloc(sizeof *b); b->p = malloc(1); return b; }
             int main() { struct box *x = make(), *y = make(); @; for (;;) *x->p = 0; }",
            "*y->p = 0",
            "y->p = x->p",
        ),
        (
            "void f(int n) { char *t = malloc(1); if (n == @) t = 0; if (n > 0 && n < 1000) f(n - 1); abort(); }
             int main() { f(size()); }",
            "-1",
            "99",
        ),
        (
            "char *kept; void f(int n) { if (n > 0) { f(n - 1); kept = @; } while (any()); }
             int main() { kept = malloc(1); f(size()); abort(); }",
            "kept",
            "0",
        ),
    ];
    tells_apart(EngineName::Contracts, MemorySafety, &cases);
}

#[test]
fn realloc_keeps_what_fits_and_ends_the_old_block() {
    let after = |statements: &str| {
        format!("int main() {{ int n = size(), k = below(n), *a = calloc(n, 4), *b; a[k] = 7; {statements} }}")
    };
    for (property, statements, right, wrong) in [
        (UnreachCall, "b = realloc(a, (k + @) * 4); b = realloc(b, n * 4); check(b[k] == 7);", "1", "(k < 99)"),
        (UnreachCall, "b = realloc(a, (n + 1) * 4); if (k < n - 1) check(b[n - @] == 0);", "1", "0"),
        (MemorySafety, "b = realloc(a, (k + 1) * 4); b[k + @] = 1; free(b);", "0", "(k == 99)"),
        (MemorySafety, "b = realloc(a, n * 4); @[0] = 1; free(b);", "b", "(k == 99 ? a : b)"),
        (MemorySafety, "b = realloc(a + @, n * 4); free(b);", "0", "(k == 99)"),
        (MemorySafety, "b = realloc(a, (k + @) * 4); free(b);", "1", "0"),
        (MemorySafety, "b = realloc(a, 4); if (k != @) free(b);", "-1", "99"),
    ] {
        tells_apart(EngineName::Contracts, property, &[(&after(statements), right, wrong)]);
    }
}

#[test]
fn a_null_pointer_that_has_been_moved_is_not_null() {
    let after = |statements: &str| {
        format!("int main() {{ int n = size(); char *s = calloc(n, 1), *p = s; {statements} free(s); }}")
    };
    for (property, statements, right, wrong) in [
        (UnreachCall, "if (n == 99) p = 0; p += @; if (n == 99) check(!p);", "n - 99", "n - 98"),
        (UnreachCall, "if (n == @) p = 0; p++; p--; check(p != 0);", "0", "99"),
        (MemorySafety, "while ((p = strchr(p, ','))) p++; *s = 1; @;", "", "*p = 1"),
    ] {
        tells_apart(EngineName::Contracts, property, &[(&after(statements), right, wrong)]);
    }
}

#[test]
fn a_sum_of_bounded_cells_is_bounded_by_their_number() {
    let text = "int main() { int n = size(), s = 0; @ a[n]; for (int i = 0; i < n; i++) s += a[i]; }";
    tells_apart(EngineName::Contracts, NoOverflow, &[(text, "unsigned char", "unsigned short")]);
}

#[test]
fn each_block_in_an_array_of_pointers_is_freed() {
    let program = |cell: &str, release: &str| {
        format!(
            "int main() {{ int n = size(), **a = malloc(n * sizeof *a);
               for (int i = 0; i < n; i++) a[i] = {cell};
               {release} free(a[i]);
               free(a); }}"
        )
    };
    let upwards = "for (int i = 0; i < n; i++)";
    for (property, text, right, wrong) in [
        (MemorySafety, program("malloc(4)", &format!("{upwards} if (i != @)")), "n", "99"),
        (MemoryCleanup, program("malloc(4)", &format!("{upwards} if (i != @)")), "n", "99"),
        (MemorySafety, program("malloc(4)", "for (int i = n - 1; i >= @; i--)"), "0", "(n == 99)"),
        (MemorySafety, program("any() ? malloc(4) : @", upwards), "0", "(i == 99 ? a[0] : 0)"),
    ] {
        tells_apart(EngineName::Contracts, property, &[(&text, right, wrong)]);
    }
}

#[test]
fn sums_are_ordered_as_their_cells_are() {
    let text = "int main() { int n = size(), a[n], b[n]; long s = 0, t = 0;
                  for (int i = 0; i < n; i++) { a[i] = any(); b[i] = any(); if (a[i] > b[i] && i != @) abort(); }
                  for (int i = 0; i < n; i++) s += a[i];
                  for (int i = 0; i < n; i++) t += b[i];
                  check(s <= t); }";
    tells_apart(EngineName::Contracts, UnreachCall, &[(text, "n", "99")]);
}

#[test]
fn an_assertion_that_samples_rarely_break_gets_its_range() {
    let cases = [
        (
            "struct item { int kind, *data; } *a[100000];
             int main() {
               for (int i = 0; i < 100000; i++) {
                 struct item *x = a[i] = malloc(sizeof *x);
                 x->kind = any(); x->data = x->kind == 5 && i != @ ? malloc(4) : 0; }
               for (int i = 0; i < 100000; i++) if (a[i]->kind == 5) check(a[i]->data != 0); }",
            "-1",
            "99",
        ),
        (
            "int main() { int n = size(), a[n]; long total[1];
               for (int i = 0; i < n; i++) a[i] = i % @;
               for (int i = 0; i < n; i++) total[0] = i ? total[0] + a[i] : 0;
               check(total[0] <= 6 * n); }",
            "7",
            "17",
        ),
    ];
    tells_apart(EngineName::Contracts, UnreachCall, &cases);
}

#[test]
fn rankings_count_pointers_fields_and_cells() {
    tells_apart(
        EngineName::Termination,
        Termination,
        &[
            ("int main() { int n = size(); char *s = malloc(n), *p = s; while (p < s + n) p += @; }", "1", "*p > 0"),
            (
                "struct c { int at, end; }; void skip(struct c *c) { while (c->at < c->end) c->at += @; }
          int main() { struct c c = {any(), any()}; skip(&c); }",
                "1",
                "c->at != 5",
            ),
            ("int main() { int n = size(), a[n], k = below(n), l = below(n); while (a[k] > 0) a[@]--; }", "k", "l"),
        ],
    );
}
