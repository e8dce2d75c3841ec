//! The executor on small programs, and against the interpreter on seeded inputs.

mod operators;

use super::executor::Executor;
use super::*;
use crate::{Lasso, Script};
use chora_frontend::program_of;
use chora_logic::bits::{Op, Sample};
use chora_program::interpreter::{Code, Ending, Machine};

const LIMITS: Limits = Limits { depth: 40, work: 2_000_000, effort: 20_000_000 };
const PRELUDE: &str = "
    void reach_error(void); void abort(void); void __VERIFIER_assume(int); int __VERIFIER_nondet_int(void);
    float __VERIFIER_nondet_float(void); void __VERIFIER_nondet_memory(void *, unsigned long);
    void *malloc(unsigned long); void *calloc(unsigned long, unsigned long); void *realloc(void *, unsigned long);
    void free(void *); void *memcpy(void *, const void *, unsigned long); void *memset(void *, int, unsigned long);
    int memcmp(const void *, const void *, unsigned long); unsigned long strlen(const char *);
    void check(int holds) { if (!holds) reach_error(); }
    int any(void) { return __VERIFIER_nondet_int(); }
    int upto(int most) { int n = any(); if (n < 0 || n > most) abort(); return n; }";

fn program(definitions: &str, main: &str) -> Program {
    program_of(&format!("{PRELUDE}\n{definitions}\nint main(void) {{ {main} return 0; }}"))
}

fn run(program: &Program, stem: Vec<Input>) -> Ending {
    Machine::new(&Code::of(program)).run(&mut Script::new(&Lasso { stem, cycle: vec![] }), &mut (), 1_000_000)
}

/// `proved`, `violated`, or else the doubt.
fn answer(property: Property, definitions: &str, main: &str) -> String {
    match unroll(&program(definitions, main), property, LIMITS).conclusion {
        Conclusion::Proved(_) => "proved".into(),
        Conclusion::Violated(_) => "violated".into(),
        Conclusion::TooShallow(doubt) | Conclusion::Blocked(doubt) => doubt.reason,
        Conclusion::OverBudget => "over budget".into(),
    }
}

#[track_caller]
fn expect(property: Property, definitions: &str, cases: &[(&str, &str)]) {
    for (main, expected) in cases {
        let answer = answer(property, definitions, main);
        assert!(answer.contains(expected), "{main}\nexpected: {expected}\nfound: {answer}");
    }
}

#[test]
fn recursion_under_a_bounded_input_ends() {
    let definitions = "
        int hanoi(int n) { return n == 1 ? 1 : 2 * hanoi(n - 1) + 1; }
        int ack(int m, int n) { return m == 0 ? n + 1 : n == 0 ? ack(m - 1, 1) : ack(m - 1, ack(m, n - 1)); }";
    expect(
        Property::UnreachCall,
        definitions,
        &[
            ("int n = upto(30) + 1; check(hanoi(n) >= n);", "proved"),
            ("int m = upto(2), n = upto(2); check(ack(m, n) <= 7);", "proved"),
            ("int m = upto(2), n = upto(2); check(ack(m, n) < 7);", "violated"),
            ("int n = upto(1000) + 1; hanoi(n);", "recursion is not shown to end"),
        ],
    );
}

#[test]
fn memory_is_exact() {
    let definitions =
        "struct node { int key; struct node *next; }; int twice(int x) { return 2 * x; } int same(int x) { return x; }";
    expect(
        Property::UnreachCall,
        definitions,
        &[
            ("int a[4] = {0}; int i = upto(3), j = upto(3); a[i] = 1; a[j] = 2; check(a[i] == 1);", "violated"),
            (
                "int n = upto(5) + 1; int a[n]; for (int i = 0; i < n; i++) a[i] = i; check(a[n - 1] == n - 1);",
                "proved",
            ),
            ("int x = 1, y = 2; int *p = any() ? &x : &y; *p += 5; check(x + y == 8);", "proved"),
            ("union { int i; char c[4]; } u; u.i = any(); u.c[1] = 0; check((u.i & 0xff00) == 0);", "proved"),
            ("int (*f)(int) = any() ? twice : same; int n = upto(9); check(f(n) >= n && f(n) != 17);", "proved"),
            (
                "struct node *list = 0; int n = upto(3);
             for (int i = 0; i < n; i++) { struct node *new = malloc(sizeof *new); new->next = list; list = new; }
             while (list) { struct node *next = list->next; free(list); list = next; n--; }
             check(n == 0);",
                "proved",
            ),
            (
                "char s[4]; __VERIFIER_nondet_memory(s, 3); s[3] = 0; check(strlen(s) != 2 || memcmp(s, \"ok\", 2));",
                "violated",
            ),
            (
                "struct node *list = 0, **link;
             for (int i = 0; i < 5; i++) {
                 struct node *new = malloc(sizeof *new); new->key = any();
                 for (link = &list; *link && (*link)->key < new->key;) link = &(*link)->next;
                 new->next = *link; *link = new;
             }
             for (; list->next; list = list->next) check(list->key <= list->next->key);",
                "proved",
            ),
            ("int *p = calloc(2, 4); p[1] = 7; p = realloc(p, 16); check(p[0] == 0 && p[1] == 7);", "proved"),
        ],
    );
}

#[test]
fn what_was_never_written_is_an_input() {
    expect(
        Property::UnreachCall,
        "",
        &[
            ("int x, y; if (any()) y = 1; check(x != 77 || y != 5);", "violated"),
            ("int a[3], *p = malloc(8); p[0] = 0; check(p[0] + a[2] != 9 || p[1] != 4 || a[2] != 9);", "violated"),
            ("int x, a[2], i = upto(1); int y = any() ? x : x; check(y == x && (i || a[i] == a[0]));", "proved"),
        ],
    );
}

#[test]
fn floats_round_as_the_machine_does() {
    expect(
        Property::UnreachCall,
        "",
        &[
            ("float x = __VERIFIER_nondet_float(); if (x > 1 && x < 1e9f) check(x + 1 > x);", "violated"),
            ("int n = upto(1000); check((int)(float)n == n);", "proved"),
            ("int n = __VERIFIER_nondet_float();", "float out of the range"),
        ],
    );
}

#[test]
fn undefined_and_unmodelled_runs_block_a_proof() {
    expect(
        Property::UnreachCall,
        "int g; void unknown(void); int set(int x) { return g = x; }",
        &[
            ("int a[3]; a[upto(3)] = 0;", "invalid memory access"),
            ("int *p = malloc(4); if (any()) free(p); *p = 1;", "invalid memory access"),
            ("int *p; for (int i = 0; i < 2; i++) { int x = 0; if (i) *p = 1; p = &x; }", "invalid memory access"),
            ("int x; free(&x);", "not an allocated block"),
            ("char a[2] = {1}; check(memcmp(a, \"other\", 5));", "invalid memory access"),
            ("float (*f)(int) = (float (*)(int))set; check(f(0) == 0);", "no function of that type"),
            ("int x = 1 / upto(1);", "division by zero"),
            ("unsigned x = 1u << upto(32);", "shift count"),
            ("int a[1], b[1]; check(a + 1 != b);", "depends on addresses"),
            ("int x, *p = &x, *q = &g; memcpy(&p, &q, 2); check(p == q);", "a part of a pointer"),
            ("int *a[2] = {&g, &g}, *p = *(int **)((char *)a + 2); check(p != 0);", "a part of a pointer"),
            ("int *a[2] = {&g, &g}; *(int **)((char *)a + 2) = &g; check(a[0] != 0);", "a part of a pointer"),
            (
                "int *a[2] = {0, &g}, *b[2] = {&g, 0}; memcpy(b, a, upto(2) * sizeof *a); check(!b[0] || !b[1]);",
                "proved",
            ),
            ("unknown(); check(g == 0);", "`unknown`, which has no body"),
            ("int x = 3; unknown(); check(x == 3);", "proved"),
            ("int x = set(1) + set(2); check(g == 2);", "but the run ends normally"),
            ("int x = set(1) + set(2); if (any() != 4444) check(g == 2); else check(0);", "violated"),
            ("int x = set(1) + set(2); check(g == 1 || g == 2);", "proved"),
        ],
    );
}

#[test]
fn an_address_is_some_number() {
    const DEPENDS: &str = "depends on addresses";
    const NUMBER: &str = "address of an object as a number";
    expect(
        Property::UnreachCall,
        "typedef unsigned long word; char a[16], b[16], big[100000];",
        &[
            ("check((word)a + any() != 0);", DEPENDS),
            ("if ((word)a - 0x404000) return 0; check(0);", DEPENDS),
            ("char *p = (char *)((word)a + any()); check(p != 0);", DEPENDS),
            ("char *p = (char *)((word)a + upto(2000000000)); check(p >= a);", DEPENDS),
            ("check((word)a + upto(99) != (word)b);", DEPENDS),
            ("check((word)a != 0x404000);", DEPENDS),
            ("check((word)a - (word)b != 16);", NUMBER),
            ("check((word)a + (word)b != 0);", NUMBER),
            ("check((word)a % 64 == 0);", NUMBER),
            ("check((word)a % 16 == 0);", "proved"),
            ("check((word)a + 1 > (word)a);", NUMBER),
            ("check((int)(word)a != 0);", NUMBER),
            ("int n = any(); check((word)a + n - (word)a == n);", "proved"),
            ("word n = upto(15); *(char *)((word)a + n) = 1; check(a[n] == 1);", "proved"),
            ("char *p = big + upto(100000); check(p && p - 8 && big - 1 < p);", "proved"),
        ],
    );
}

#[test]
fn what_comes_from_outside_may_point_anywhere() {
    const ANYWHERE: &str = "may point anywhere";
    const INVALID: &str = "invalid memory access";
    expect(
        Property::UnreachCall,
        "int g, h, *kept = &h; void *__VERIFIER_nondet_pointer(void); int *outer(void);
         int *pointer(void) { return __VERIFIER_nondet_pointer(); } struct holder { int *p; };",
        &[
            ("int *p = pointer(); if (p && p != &h) g = 0;", ANYWHERE),
            ("int *p = pointer(); if (p) { g = 0; *p = 1; check(g == 0); }", "a run may meet"),
            ("int *p = pointer(); check(p != &h);", "may violate the property, but"),
            ("int *p = pointer(); if (p) check(*p != 5);", "violated"),
            ("int *p = pointer(), *q = p; check(!p == !q);", "proved"),
            ("struct holder s; __VERIFIER_nondet_memory(&s, sizeof s); *s.p = 1; check(h == 0);", INVALID),
            ("struct holder s; __VERIFIER_nondet_memory(&s, sizeof s); check(s.p != &h);", "depends on addresses"),
            ("int *p = outer(); h = 0; *p = 1; check(h == 0);", INVALID),
            ("int x = 0, *p = &x; kept = p; outer(); check(x == 0);", "has no body"),
        ],
    );
}

#[test]
fn each_property_has_its_own_view_of_overflows_and_assumptions() {
    let (overflows, blocks) = ("int x = any(); check(x + 1 > x);", "__VERIFIER_assume(any());");
    expect(Property::UnreachCall, "", &[(overflows, "proved"), (blocks, "proved")]);
    expect(
        Property::NoOverflow,
        "",
        &[
            (overflows, "violated"),
            ("int x = any() % (-1 - upto(3));", "violated"),
            ("int x = upto(2) << 30;", "violated"),
            ("int x = upto(100); check(0); x = 2147483647 + x;", "proved"),
        ],
    );
    expect(
        Property::Termination,
        "",
        &[
            (blocks, "blocks forever"),
            ("for (int n = upto(9); n != 0; n -= 1) check(0);", "proved"),
            ("for (unsigned n = upto(9); n != 0; n -= 2);", "loop is not shown to end"),
            ("for (;;);", "loop is not shown to end"),
            ("int x = 1; while (1) x *= 2;", "signed overflow"),
            ("int x = any() + 1;", "signed overflow"),
            ("while (any()) any() / any();", "division by zero"),
        ],
    );
}

#[test]
fn dropped_runs_are_listed_and_come_with_inputs() {
    for (main, assumed_away, replayed) in [
        ("int x = upto(9); check(x * x < 82);", Some(vec![]), vec![]),
        ("int x = any(); check(x + 1 > x);", Some(vec![Fault::Overflow]), vec![Fault::Overflow]),
        ("int x = 7 / (upto(900) - 77);", None, vec![Fault::DivisionByZero]),
    ] {
        let program = program("", main);
        let unrolling = unroll(&program, Property::UnreachCall, LIMITS);
        let code = Code::of(&program);
        let runs = unrolling.faulty_inputs.iter().map(|inputs| crate::replay_fault(&code, inputs, 1000).unwrap());
        assert_eq!(Vec::from_iter(runs.map(|run| run.fault().clone())), replayed, "{main}");
        let proof = if let Conclusion::Proved(proof) = unrolling.conclusion { Some(proof) } else { None };
        assert_eq!(proof.map(|proof| Vec::from_iter(proof.assumed_away().clone())), assumed_away, "{main}");
    }
}

/// For each sample of the inputs, the executor's classes of runs must hold just when the interpreter's run ends so.
#[test]
fn symbolic_runs_end_as_the_interpreter_s_do() {
    let definitions = "struct pair { char c; long l; int *p; }; int g[4];
        int walk(int n, int *sum) { int mine = n; if (n > 0) walk(n - 1, n & 1 ? &mine : sum); return *sum += mine; }";
    let mains = [
        "int a = any(), b = any(); unsigned char c = a * b; long d = (a >> (b & 33)) / (c - 2) % 5;
         check((d ^ ~c) & 1);",
        "int a = any(), b = any(); short s = (a & 7) << (b & 31); check(-a < s || (unsigned)a % 3u == (_Bool)b);",
        "int s = 0; check(walk(any() % 5, &s) % 2 == any() % 2);",
        "for (int i = 0; i < 3; i++) g[any() % 5] += i; ((char *)g)[any() & 15] = 1; check(g[1] + g[2] < 2);",
        "int x = 0; struct pair a = {any(), any(), &x}, b; b = a; memset(&a, any(), any() & 15); *b.p = a.c;
         check(x != b.c && a.l >= 0);",
        "int i = any() & 3, n = 0; if (i & 1) goto in; while (i < 5) { n += i;
         in: switch (i++) { case 2: continue; case 4: n--; default: n += 2; } } check(n & 2);",
        "double d = any() / 4.0; float f = d * any() - 0.1f; check((unsigned char)f % 2 || -f <= d);",
        "char s[4] = {any(), any(), any(), any() & 1}, t[4]; memcpy(t, s, 4); t[any() & 3] = 1;
         check(memcmp(s, t, strlen(s)) <= 0);",
        "unsigned long a = (unsigned long)(any() & 1 ? g : 0) + (any() & 12), b = any() & 1 ? (unsigned long)(g + 1) : 4; if (a) check(any() & 1 ? a != b : a - b < 8); *(int *)a = b;",
        "int *p = g + any() % 4, *q = any() & 1 ? g + 2 : 0, u; if (any() & 1) u = 1; check(p == q || q - p > u);",
    ];
    for (main, property) in
        mains.into_iter().flat_map(|main| [(main, Property::UnreachCall), (main, Property::NoOverflow)])
    {
        let program = program(definitions, main);
        let mut executor = Executor::new(&program, property, LIMITS);
        executor.explore();
        let circuit = &executor.circuit;
        let variables = || circuit.gates().iter().enumerate().filter(|(_, gate)| gate.op == Op::Variable);
        let mut random = chora_algebra::Random::new(1);
        for round in 0..300 {
            let mut word = || {
                let state = random.word();
                if state >> 61 == 0 { state >> 20 } else { ((state >> 40) % 9).wrapping_sub(2) }
            };
            let mut sample = Sample::of(variables().map(|(index, _)| (index, word())));
            let ending = run(&program, executor.inputs.under(circuit, &mut sample));
            let violates = matches!(
                (property, &ending),
                (Property::UnreachCall, Ending::Error { .. }) | (Property::NoOverflow, Ending::Overflow(_))
            );
            let is_doubtful = matches!(ending, Ending::Fault(_));
            let found = (
                executor.violations.iter().any(|&violation| sample.satisfies(circuit, violation)),
                (executor.obstacles.iter().map(|runs| runs.condition))
                    .chain(executor.cuts.iter().map(|runs| runs.condition))
                    .any(|condition| sample.satisfies(circuit, condition)),
            );
            assert_eq!(found, (violates, is_doubtful), "{main}\nround {round}: the run {ending}");
        }
    }
}
