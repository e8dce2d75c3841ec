use std::path::Path;

use super::validation::{self, Judgement, Means, Refutation};
use super::{Document, Subject, Version, Writer, acsl};
use crate::mutation::mutants;
use chora_checker::Verdict;
use chora_engine::EngineName;
use chora_frontend::Options;
use chora_program::Property::{self, NoOverflow, Termination, UnreachCall};

/// Goes in front of the first line.
const PRELUDE: &str = "extern int __VERIFIER_nondet_int(void); extern void reach_error(void); ";
const IDENTITY: &str = "
int id(int n) {
  if (n <= 0) return 0;
  return id(n - 1) + 1;
}
int main(void) {
  int x = __VERIFIER_nondet_int();
  if (x >= 0 && id(x) != x) reach_error();
}";
const GUARDED: &str = "
int main(void) {
  int x = __VERIFIER_nondet_int();
  int y = __VERIFIER_nondet_int();
  if (x > 5)
    y = -y;
  if (y == 7)
    reach_error();
}";

fn with_subject<T>(code: &str, options: &Options, work: impl FnOnce(&Subject) -> T) -> T {
    let source = format!("{PRELUDE}{code}");
    let unit = chora_frontend::parse("it's.c", &source, options).unwrap();
    work(&Subject { unit: &unit, options, property: options.property, source: source.into_bytes(), linked: Vec::new() })
}

/// The YAML and the GraphML witness of the verdict that `engines` find.
fn written(code: &str, property: Property, engines: &[EngineName], version: Version) -> [String; 2] {
    with_subject(code, &Options { property, ..Options::default() }, |subject| {
        let writer = Writer { subject, version, created: "2026-01-02T03:04:05Z" };
        let files = match chora_engine::verify(subject.program(), property, engines, &mut |_| ()).verdict {
            Verdict::True(proof) => writer.restated(&proof).unwrap_or_else(|| writer.correctness(&proof)),
            Verdict::False(run) => writer.violation(&run),
            Verdict::Unknown(doubts) => panic!("{doubts:?}"),
        };
        [0, 1].map(|index| files.files[index].1.clone())
    })
}

fn ours(code: &str, property: Property) -> [String; 2] {
    written(code, property, &EngineName::ALL, Version::V2_1)
}

fn judged(code: &str, property: Property, witness: &str) -> Judgement {
    judged_by(code, property, witness, false)
}

fn judged_by(code: &str, property: Property, witness: &str, infers: bool) -> Judgement {
    let document = Document::parse(Path::new("witness"), witness).unwrap_or_else(|error| panic!("{error}\n{witness}"));
    let options = Options { property, marked_lines: validation::lines_to_mark(&document), ..Options::default() };
    with_subject(code, &options, |subject| validation::validate(subject, &document, Means { infers, doing: &|_| () }))
}

#[track_caller]
fn confirmed(code: &str, property: Property, witness: &str, reason: &str) {
    let judgement = judged(code, property, witness);
    assert!(matches!(&judgement, Judgement::Confirmed(why) if why.contains(reason)), "{judgement:?}\n{witness}");
}

#[track_caller]
fn rejected(code: &str, property: Property, witness: &str) -> Refutation {
    match judged(code, property, witness) {
        Judgement::Rejected(refutation) => refutation,
        other => panic!("{other:?}\n{witness}"),
    }
}

#[track_caller]
fn unknown(code: &str, property: Property, witness: &str, reason: &str) {
    let judgement = judged(code, property, witness);
    assert!(matches!(&judgement, Judgement::Unknown(why) if why.concat().contains(reason)), "{judgement:?}");
}

fn entry(entry_type: &str, content: &[String]) -> String {
    let task = "{input_file_hashes: {}, specification: '', data_model: LP64}";
    format!(
        "[{{entry_type: {entry_type}, metadata: {{format_version: '2.1', task: {task}}}, content: [{}]}}]",
        content.join(", ")
    )
}

fn contract(line: u32, requires: &str, ensures: &str) -> String {
    format!("{{contract: {{location: {{line: {line}}}, requires: '{requires}', ensures: '{ensures}'}}}}")
}

fn invariant(kind: &str, line: u32, value: &str) -> String {
    format!("{{invariant: {{type: {kind}_invariant, location: {{line: {line}}}, value: '{value}'}}}}")
}

fn claims(items: &[String]) -> String {
    entry("invariant_set", items)
}

/// The target on line 8 ends the sequence.
fn route(waypoints: &[(&str, &str, u32, &str)]) -> String {
    sequence(&[waypoints, &[("follow", "target", 8, "")]].concat())
}

/// Each waypoint is its action, type, line and constraint.
fn sequence(waypoints: &[(&str, &str, u32, &str)]) -> String {
    let (mut segments, mut open) = (Vec::new(), Vec::new());
    for (action, kind, line, value) in waypoints {
        let rest = format!("location: {{line: {line}}}, constraint: {{value: '{value}'}}");
        open.push(format!("{{waypoint: {{type: {kind}, action: {action}, {rest}}}}}"));
        if *action != "avoid" {
            segments.push(format!("{{segment: [{}]}}", std::mem::take(&mut open).join(", ")));
        }
    }
    entry("violation_sequence", &segments)
}

#[test]
fn our_proofs_are_inductive_in_the_names_of_their_places() {
    let programs = [
        IDENTITY,
        "int i; int main(void) { int n = __VERIFIER_nondet_int(), s = 0; i = 1;
           for (int i = 0; i < n; i++) { int n = 2; s += n; } if (n >= 0 && s != 2 * n) reach_error(); }",
        "int main(void) { int n = __VERIFIER_nondet_int(), i = 0, j = 0;
           do /* { */ { i++; j += 3; } while (i < n); if (j != 3 * i) reach_error(); }",
        "void move(int *a, int *b) { if (*a > 0) { --*a; ++*b; move(a, b); } }
         int main(void) { int n = __VERIFIER_nondet_int(), a = n, b = 0; move(&a, &b); if (a + b != n) reach_error(); }",
        "int g; void add(int n) { while (n > 0) { n--; g++; } }
         int main(void) { int n = __VERIFIER_nondet_int(); add(n); add(n); if (n > 0 && g != 2 * n) reach_error(); }",
        "void up(int n, int x, int y) { if (x != n * n * n) reach_error();
           if (y == 3 * n * n + 3 * n + 1 && __VERIFIER_nondet_int()) up(n + 1, x + y, y + 6 * n + 6); }
         int main(void) { up(0, 0, 1); }",
    ];
    for code in programs {
        let [yaml, _] = written(code, UnreachCall, &[EngineName::Contracts], Version::V2_1);
        confirmed(code, UnreachCall, &yaml, "inductive");
    }
}

#[test]
fn heights_are_eliminated_and_exhaustive_proofs_get_contracts() {
    let hanoi = "int moves(int n) { return n == 1 ? 1 : 2 * moves(n - 1) + 1; }
        int main(void) { int n = __VERIFIER_nondet_int(); if (n > 0 && n < 31 && moves(n) != (1 << n) - 1) reach_error(); }";
    for engine in [EngineName::Recurrences, EngineName::Execution] {
        confirmed(hanoi, UnreachCall, &written(hanoi, UnreachCall, &[engine], Version::V2_1)[0], "inductive");
    }
}

#[test]
fn the_older_formats_carry_loop_invariants_and_preconditions() {
    let code = "void down(int a, int b) {\n if (a != b) reach_error(); if (a > 0) down(a - 1, b - 1); }
        int main(void) { int i = 0, j = 0;\n while (__VERIFIER_nondet_int()) { i++; j++; } down(i, j); }";
    for witness in written(code, UnreachCall, &[EngineName::Contracts], Version::V2_0) {
        assert!(!witness.contains("contract") && !witness.contains('\\'), "{witness}");
        confirmed(code, UnreachCall, &witness, "inductive");
    }
}

#[test]
fn a_false_claim_is_rejected_with_its_state_even_if_the_program_is_safe() {
    let exact = contract(2, "n >= 0", "\\result == n");
    confirmed(IDENTITY, UnreachCall, &claims(&[exact.clone(), invariant("location", 4, "n > 0")]), "inductive");
    let refutation = rejected(IDENTITY, UnreachCall, &claims(&[exact.clone(), invariant("location", 4, "n != 3")]));
    assert_eq!((refutation.line, refutation.state), (4, vec!["n = 3".to_owned()]));
    let refutation = rejected(IDENTITY, UnreachCall, &claims(&[contract(2, "1", "\\result != 2")]));
    assert_eq!((refutation.line, refutation.state), (2, vec!["\\result = 2".to_owned()]));
    let twin = IDENTITY.replace("+ 1", "+ 2");
    assert!(rejected(&twin, UnreachCall, &claims(&[])).message.contains("reaches the error"));
    rejected(&twin, UnreachCall, &claims(&[exact]));
}

#[test]
fn claims_that_no_proof_needs_are_checked_all_the_same() {
    let code = "int g, table[2];\nint f(int n) { n++; table[1] = n; return n; }
        int main(void) {\n while (g == 0) { g = f(4); break; }\n do g--; while (g > 0); }";
    let check = |claim: String| judged(code, UnreachCall, &claims(&[claim]));
    for (true_claim, false_claim) in [
        (contract(2, "1", "\\result == n + 1"), contract(2, "1", "\\result == n")),
        (contract(2, "g == 0", "table[1] == 5"), contract(2, "g == 1", "1")),
        (contract(2, "1", "\\at(table[1], Old) == 0"), contract(2, "1", "table[1] == 0")),
        (invariant("loop", 4, "g == 0"), invariant("loop", 4, "g == 5")),
        (invariant("loop", 5, "g < 5"), invariant("loop", 5, "g > 0")),
    ] {
        assert!(matches!(check(true_claim.clone()), Judgement::Confirmed(_)), "{true_claim}");
        assert!(matches!(check(false_claim.clone()), Judgement::Rejected(_)), "{false_claim}");
    }
    unknown(code, UnreachCall, &claims(&[invariant("loop", 2, "1")]), "points at no loop");
    unknown(code, UnreachCall, &claims(&[contract(2, "zz > 0", "1")]), "cannot be read");
    rejected(code, UnreachCall, &claims(&[contract(2, "n / (n - 4) == 0", "1")]));
    rejected(code, UnreachCall, &claims(&[invariant("location", 4, "1 / g == 0")]));
    confirmed(code, UnreachCall, &claims(&[invariant("location", 4, "g == 0 || 1 / g == 0")]), "inductive");
}

#[test]
fn an_overflow_in_a_claim_hides_no_error() {
    let code = "int main(void) { int x = 2;\n reach_error(); }";
    let remembering = "int t[1];\nvoid f(int x) { while (__VERIFIER_nondet_int()) {} if (x > 1) reach_error(); }
        int main(void) { f(2); }";
    for (code, claim) in [
        (code, invariant("location", 2, "x * 2147483647 > 0")),
        (remembering, contract(2, "x == 2", "\\old(x * 2147483647) > 0 || t[0] == 0")),
    ] {
        assert!(!matches!(judged(code, UnreachCall, &claims(&[claim])), Judgement::Confirmed(_)), "{code}");
    }
}

#[test]
fn a_weak_witness_is_unknown_because_nothing_is_inferred() {
    // No run gets past the function without a body, which spares the attempt to try them all.
    let code = "void other(void); int main(void) { unsigned i = 0; other();\n while (__VERIFIER_nondet_int()) i += 2; if (i % 2) reach_error(); }";
    unknown(code, UnreachCall, &claims(&[]), "not shown to exclude the error");
    confirmed(code, UnreachCall, &claims(&[invariant("loop", 2, "i % 2 == 0")]), "inductive");
    let jumps = code
        .replace("while (__VERIFIER_nondet_int()) i += 2;", "again: i += 2; if (__VERIFIER_nondet_int()) goto again;");
    confirmed(&jumps, UnreachCall, &claims(&[invariant("location", 2, "i % 2 == 0")]), "inductive");
}

#[test]
fn inference_completes_a_true_witness_and_never_a_false_one() {
    let code = "int main(void) { int i = 0, j = 0;\n while (__VERIFIER_nondet_int()) { i++; j += 2; } if (j != 2 * i) reach_error(); }";
    let inferred =
        |code: &str, property, claim| judged_by(code, property, &claims(&[invariant("loop", 2, claim)]), true);
    // The first is inductive, and the second only along with what is inferred.
    for weak in ["i >= 0", "j - i != -1"] {
        assert!(matches!(inferred(code, UnreachCall, weak), Judgement::Strengthened(_)), "{weak}");
    }
    assert!(matches!(inferred(code, UnreachCall, "j != 14"), Judgement::Rejected(_)));
    assert!(matches!(inferred(&code.replace("2 * i", "3 * i"), UnreachCall, "i >= 0"), Judgement::Rejected(_)));
    let countdown =
        "int main(void) { unsigned n = __VERIFIER_nondet_int();\n while (n > 0) n = n / 2 + n % 2 * (n / 4); }";
    assert!(matches!(inferred(countdown, Termination, "1"), Judgement::Strengthened(_) | Judgement::Confirmed(_)));
}

#[test]
fn a_contract_says_which_pointers_differ_and_what_stays() {
    let code = "\nvoid add(int *sum, int *step, int n) { if (n > 0) { *sum += *step; add(sum, step, n - 1); } }
        int main(void) { int n = __VERIFIER_nondet_int(), s = 0, two = 2; add(&s, &two, n); if (s % two) reach_error(); }";
    let [yaml, _] = written(code, UnreachCall, &[EngineName::Contracts], Version::V2_1);
    assert!(yaml.contains("sum != step") && yaml.contains("*step == \\at(*step, Old)"), "{yaml}");
    confirmed(code, UnreachCall, &yaml, "inductive");
    rejected(code, UnreachCall, &yaml.replace("sum != step", "sum == step"));
    rejected(&code.replace("&two, n", "&s, n"), UnreachCall, &claims(&[contract(2, "sum != step", "1")]));
}

#[test]
fn a_proof_by_execution_becomes_a_table() {
    let code = "int f(int n) { return n < 3 ? n : (f(n - 1) * 7 + f(n - 3)) % 1009; }
        int main(void) { if (f(22) == 5) reach_error(); }";
    confirmed(code, UnreachCall, &written(code, UnreachCall, &[EngineName::Execution], Version::V2_1)[0], "inductive");
}

#[test]
fn nothing_is_written_that_other_validators_throw_on() {
    let descent = "int f(int n) { return n > 0 ? f(n - 1) : 0; } int main(void) { return f(__VERIFIER_nondet_int()); }";
    let doubling = "int f(int n) { return n == 0 ? 1 : 2 * f(n - 1); }
        int main(void) { int n = __VERIFIER_nondet_int(); if (n > 0 && n < 31 && f(n) != 1 << n) reach_error(); }";
    let endless = "int f(int n) { return f(n); } int main(void) { return f(1); }";
    for (code, property) in [(descent, Termination), (doubling, UnreachCall), (endless, Termination)] {
        let [yaml, _] = ours(code, property);
        let seen_by_others: String = yaml.lines().filter(|line| !line.starts_with('#')).collect();
        assert!(
            ["location_transition", "<<", "function_enter"].iter().all(|word| !seen_by_others.contains(word)),
            "{yaml}"
        );
        confirmed(code, property, &yaml, "");
    }
}

#[test]
fn a_target_is_a_full_expression() {
    for (statement, column) in [
        ("return (x + 1) * 0;", 8),
        ("int y = 2, z = x + 1;", 16),
        ("int a[2] = {0, x + 1};", 12),
        ("if (x && x + 1) return 0;", 5),
        ("for (; x + 1 < 0;) {}", 8),
        ("switch (x + 1) {}", 9),
    ] {
        let code = format!("int main(void) {{ int x = __VERIFIER_nondet_int();\n{statement} }}");
        let [yaml, _] = ours(&code, NoOverflow);
        assert!(yaml.contains(&format!("line: 2, column: {column}")), "{statement}: {yaml}");
        confirmed(&code, NoOverflow, &yaml, "overflows");
    }
}

#[test]
fn branches_of_switches_and_conditional_operators_are_followed() {
    let code = "int main(void) { int x = __VERIFIER_nondet_int(), y = 0;
        switch (x) { case 1: y++; case 2: y++; break; default: y = 5; }
        y = y == 2 ? 7 : x > 9;
        if (y) reach_error(); }";
    let along = |waypoints: &[(&str, &str, u32, &str)]| sequence(&[waypoints, &[("follow", "target", 4, "")]].concat());
    let [follow, avoid] = ["follow", "avoid"].map(|action| move |line, value| (action, "branching", line, value));
    for taken in
        [&[follow(2, "1"), follow(3, "true")][..], &[follow(2, "default"), follow(3, "false")], &[follow(2, "12")]]
    {
        confirmed(code, UnreachCall, &along(taken), "reaches the error");
    }
    for impossible in [
        &[follow(2, "2")][..],
        &[follow(2, "1"), follow(3, "false")],
        &[follow(2, "default"), follow(3, "true")],
        &[avoid(2, "1"), avoid(2, "default")],
    ] {
        rejected(code, UnreachCall, &along(impossible));
    }
}

#[test]
fn a_short_loop_and_a_constant_condition_are_followed() {
    let code = "int main(void) { int x = 1;\nwhile (x > 0) x--;\nwhile (1)\nreach_error(); }";
    let along = |last| {
        let rounds = [(2, "true"), (2, "false"), (3, last)].map(|(line, value)| ("follow", "branching", line, value));
        sequence(&[&rounds[..], &[("follow", "target", 4, "")]].concat())
    };
    confirmed(code, UnreachCall, &along("true"), "reaches the error");
    rejected(code, UnreachCall, &along("false"));
}

#[test]
fn a_loop_head_of_an_automaton_may_be_any_statement() {
    let code = "int main(void) { int x = 3;\nif (x != 3) reach_error(); }";
    let witness = |invariant: &str| {
        let nodes = format!("<node id='0'/><node id='1'><data key='invariant'>{invariant}</data></node><node id='2'/>");
        let edges = edge(0, 1, "startline:1,enterLoopHead:true") + &edge(1, 2, "startline:2");
        format!("<graphml><graph><data key='witness-type'>correctness_witness</data>{nodes}{edges}</graph></graphml>")
    };
    confirmed(code, UnreachCall, &witness("x == 3"), "inductive");
    unknown(code, UnreachCall, &witness("x == 4"), "is false on a run");
}

#[test]
fn rankings_become_transition_invariants() {
    let ackermann =
        "int a(int m, int n) { if (m <= 0) return n + 1; return n <= 0 ? a(m - 1, 1) : a(m - 1, a(m, n - 1)); }
        int main(void) { return a(__VERIFIER_nondet_int(), __VERIFIER_nondet_int()); }";
    let countdown = "int main(void) { int n = __VERIFIER_nondet_int();\n while (n > 0) n--; }";
    for code in [ackermann, countdown] {
        confirmed(code, Termination, &ours(code, Termination)[0], "rank");
    }
    let transition = |value| claims(&[invariant("loop_transition", 2, value)]);
    confirmed(countdown, Termination, &transition("\\at(n, AnyPrev) > n"), "rank");
    unknown(countdown, Termination, &transition("\\at(n, AnyPrev) < n"), "not shown to rank");
    unknown(countdown, Termination, &transition("\\at(n, AnyPrev) > n && n == \\at(n, AnyPrev) - 1"), "not shown");
    rejected(&countdown.replace("n--", "n -= n != 3"), Termination, &transition("\\at(n, AnyPrev) > n"));
}

#[test]
fn our_violations_are_confirmed_in_both_formats() {
    let endless = "int f(int n) { return n == 4 ? f(n) : 0; } int main(void) { return f(__VERIFIER_nondet_int()); }";
    let programs = [
        (GUARDED, UnreachCall),
        (GUARDED, NoOverflow),
        (endless, Termination),
        ("int main(void) { while (__VERIFIER_nondet_int() == 3) {} }", Termination),
        ("int main(void) { int x = __VERIFIER_nondet_int(); while (x == 3) {} }", Termination),
        ("int main(void) { int x; if (x == 9 && __VERIFIER_nondet_int() < -5) reach_error(); }", UnreachCall),
    ];
    for (code, property) in programs {
        ours(code, property).iter().for_each(|witness| confirmed(code, property, witness, "follows the witness"));
    }
}

#[test]
fn waypoints_steer_the_search() {
    let taken = ("follow", "branching", 5, "true");
    confirmed(GUARDED, UnreachCall, &route(&[]), "reaches the error");
    confirmed(GUARDED, UnreachCall, &route(&[("follow", "function_return", 4, "\\result == -7"), taken]), "reaches");
    confirmed(GUARDED, UnreachCall, &route(&[("follow", "assumption", 5, "x == 1234 && y < 0")]), "reaches");
    let refutation =
        rejected(GUARDED, UnreachCall, &route(&[("follow", "function_return", 3, "\\result == 2"), taken]));
    assert_eq!(refutation.state, ["x = 2", "y = 0"]);
    rejected(GUARDED, UnreachCall, &route(&[("avoid", "branching", 5, "true"), ("follow", "assumption", 7, "x > 5")]));
    unknown(GUARDED, UnreachCall, &route(&[("follow", "function_return", 6, "1")]), "points at nothing");
    unknown(&GUARDED.replace("7)\n", "7)"), UnreachCall, &route(&[]), "points at no error");
}

#[test]
fn no_waypoint_is_passed_over() {
    for action in ["follow", "avoid"] {
        unknown(GUARDED, UnreachCall, &route(&[(action, "branching", 3, "true")]), "points at nothing");
    }
    unknown(GUARDED, UnreachCall, &route(&[("follow", "branching", 5, "3")]), "points at nothing");
    let elsewhere = route(&[("follow", "assumption", 5, "1")]).replace("line: 5", "line: 5, function: other");
    unknown(GUARDED, UnreachCall, &elsewhere, "points at nothing");
    // Over the integers this holds, so the overflow that ends every run is no reason to reject it.
    unknown(
        GUARDED,
        UnreachCall,
        &route(&[("follow", "assumption", 5, "x > 5 && x + 2147483647 > 0")]),
        "no violating",
    );
}

#[test]
fn the_violation_must_be_the_one_at_the_target() {
    let target = |line, column| {
        sequence(&[("follow", "target", line, "")]).replace("}, con", &format!(", column: {column}}}, con"))
    };
    let code = "void fail(void) { reach_error(); } int main(void) { int x = __VERIFIER_nondet_int();
if (x * 0) reach_error(); if (x == 4) L: {reach_error();}
fail(); }";
    rejected(code, UnreachCall, &target(2, 12));
    for column in [39, 43] {
        confirmed(code, UnreachCall, &target(2, column), "reaches the error at it's.c:2");
    }
    unknown(code, UnreachCall, &target(3, 1), "points at no error");
    let code = "int main(void) { int x = 2147483647, y;\ny = x - 1; y = x + 1; }";
    confirmed(code, NoOverflow, &target(2, 12), "overflows");
    unknown(code, NoOverflow, &target(2, 1), "not the witness's target");
}

#[test]
fn an_endless_run_must_go_round_the_cycle_forever() {
    let code = "int main(void) { unsigned i = 0;\nwhile (i < 3)\ni++;\nwhile (1)\ni = 7; }";
    let cycle = |line, constraint| sequence(&[("cycle", "assumption", line, constraint)]);
    confirmed(code, Termination, &cycle(5, "i > 2"), "follows the witness");
    unknown(code, Termination, &cycle(3, "i < 3"), "");
    let half = sequence(&[("cycle", "assumption", 5, "1"), ("cycle", "assumption", 3, "1")]);
    unknown(code, Termination, &half, "");
    unknown(code, UnreachCall, &cycle(5, "1"), "does not violate unreach-call");
    rejected(&code.replace("(1)", "(i < 7)"), Termination, &cycle(5, "1"));
    for endless in ["__VERIFIER_assume(0);", "again: goto again;", "main();"] {
        let code = format!("void __VERIFIER_assume(int); int g; int main(void) {{ if (!g)\ng = 1;\n{endless} }}");
        unknown(&code, Termination, &cycle(2, "1"), "");
    }
    let graph = |line: &str| automaton("cyclehead", &[""]).replace("</graph>", &(edge(1, 1, line) + "</graph>"));
    confirmed(code, Termination, &graph("startline:5"), "follows the witness");
    unknown(code, Termination, &graph("startline:3"), "");
    let invariant = graph("startline:5")
        .replace("'cyclehead'>true</data>", "'cyclehead'>true</data><data key='invariant'>0</data>");
    unknown(code, Termination, &invariant, "points at nothing");
}

/// `data` is a list of `key:value` with commas.
fn edge(source: usize, target: usize, data: &str) -> String {
    let pairs = data.split(',').filter_map(|pair| pair.split_once(':'));
    let data: String = pairs.map(|(key, value)| format!("<data key='{key}'><![CDATA[{value}]]></data>")).collect();
    format!("<edge source='{source}' target='{target}'>{data}</edge>")
}

/// A GraphML violation witness whose edges form a chain up to a node of the kind `last`.
fn automaton(last: &str, edges: &[&str]) -> String {
    let data = |key: &str, value: &str| format!("<data key='{key}'>{value}</data>");
    let mut graph = data("witness-type", "violation_witness") + &data("programhash", "0") + &data("specification", "0");
    graph += &format!(
        "<node id='0'>{}</node><node id='{}'>{}</node>",
        data("entry", "true"),
        edges.len(),
        data(last, "true")
    );
    for (source, data) in edges.iter().enumerate() {
        graph += &format!("<node id='{source}'/>{}", edge(source, source + 1, data));
    }
    format!("<graphml><graph>{graph}</graph></graphml>")
}

#[test]
fn every_edge_of_an_automaton_is_followed() {
    let code = "
int g = 1;
int twice(int n) {
  return 2 * n;
}
int main(void) {
  int x = __VERIFIER_nondet_int();
  if (x < 0 || x > 9)
    return 0;
  for (int i = 0; i < 1; i++)
    g = twice(x);
  if (g == 6) reach_error();
}";
    let edges = [
        "startline:2,assumption:g == 1;",
        "startline:6,enterFunction:main",
        "startline:7",
        "startline:7,assumption:x == 3;,assumption.scope:main",
        "startline:8,control:condition-false",
        "startline:8,control:condition-false",
        "startline:10,enterLoopHead:true",
        "startline:10,control:condition-true",
        "startline:11,enterFunction:twice,assumption:n == 3;,assumption.scope:twice",
        "startline:4,returnFrom:twice",
        "startline:12,control:condition-true",
        "startline:12,enterFunction:reach_error",
    ];
    confirmed(code, UnreachCall, &automaton("violation", &edges), "reaches the error");
    for (index, forged) in [
        (0, "startline:2,assumption:g == 2;"),
        (2, "startline:99"),
        (2, "startline:9"),
        (2, "assumption:0"),
        (3, "startline:7,assumption:x == 4;"),
        (3, "startline:7,assumption:nothing == 4;"),
        (5, "startline:8,control:condition-true"),
        (8, "startline:11,enterFunction:twice,assumption:n == 4;"),
        (9, "startline:4,returnFrom:main"),
        (10, "startline:12,control:condition-false"),
        (11, "startline:12,enterLoopHead:true"),
    ] {
        let mut edges = edges;
        edges[index] = forged;
        unknown(code, UnreachCall, &automaton("violation", &edges), "");
    }
    let input = "startline:7,assumption:\\result == 4,assumption.resultfunction:__VERIFIER_nondet_int";
    rejected(code, UnreachCall, &automaton("violation", &[input, "startline:12"]));
    // We take the first of two edges that fit, which does not show that the second leads nowhere.
    let second = edge(0, 2, &input.replace("== 4", "> 0"));
    let choice = automaton("violation", &[&input.replace("== 4", "!= 9"), "startline:9"]);
    let judgement = judged(code, UnreachCall, &choice.replace("</graph>", &(second + "</graph>")));
    assert!(!matches!(judgement, Judgement::Rejected(_)), "{judgement:?}");
}

#[test]
fn what_a_reader_would_drop_is_refused() {
    let refusal = |text: String| Document::parse(Path::new("w"), &text).unwrap_err().to_string();
    let exact = claims(&[contract(2, "n >= 0", "\\result == n")]);
    assert!(refusal(exact.replace("ensures", "ensure")).contains("unknown field `ensure`"));
    assert!(refusal(exact.replace("ensures", "value")).contains("a contract `requires` and `ensures`"));
    let two = format!("{}, {}", &exact[..exact.len() - 1], &exact[1..].replace("LP64", "ILP32"));
    assert!(refusal(two).contains("different tasks"));
    assert!(refusal(route(&[("follow", "function_enter", 3, "0")])).contains("cannot have a constraint"));
    assert!(refusal(automaton("violation", &["startline:seven"])).contains("invalid startline `seven`"));
    assert!(refusal(automaton("violation", &["startline:5,control:true"])).contains("invalid control `true`"));
    confirmed(
        IDENTITY,
        UnreachCall,
        &exact.replace("{contract: {", "{invariant: {type: function_contract, "),
        "inductive",
    );
    unknown(IDENTITY, UnreachCall, &exact.replace("requires", "format: acsl_expression, requires"), "acsl_expression");
}

#[test]
fn acsl_has_contracts_for_helpers_and_pointers() {
    let code = "\nvoid check(int ok) { if (!ok) reach_error(); }
void move(int *a, int *b) { if (*a > 0) { --*a; ++*b; move(a, b); } }
int main(void) { int n = __VERIFIER_nondet_int(), a = n, b = 0; move(&a, &b); check(a + b == n); }";
    let annotated = with_subject(code, &Options::default(), acsl::annotate);
    for clause in ["requires \\valid(a);", "requires \\separated(a, b);", "assigns *a, *b;", "\\old(*a)", "requires ok"]
    {
        assert!(annotated.is_proof && annotated.text.contains(clause), "{}", annotated.text);
    }
}

#[test]
fn no_damaged_witness_makes_a_reader_panic() {
    let witnesses = [ours(IDENTITY, UnreachCall), ours(GUARDED, UnreachCall)].concat();
    for witness in witnesses {
        let read = |bytes: Vec<u8>| Document::parse(Path::new("w"), &String::from_utf8_lossy(&bytes));
        let errors: Vec<_> = mutants(witness.as_bytes(), 600).filter_map(|bytes| read(bytes).err()).collect();
        assert!(errors.len() > 100 && errors.iter().all(|error| error.to_string().starts_with("w:")));
    }
}

#[test]
fn no_damaged_expression_makes_the_validator_panic() {
    let code = "int f(int n) { return n + 1; }\nint main(void) { return f(2); }";
    for bytes in mutants(b"(long long)\\result * 2 == (\\at(n, Old) + 1) << 1", 150) {
        let text = String::from_utf8_lossy(&bytes).replace(|c: char| c == '\'' || !c.is_ascii_graphic(), " ");
        let witness = claims(&[contract(1, "1", &format!("({text}) && 0"))]);
        assert!(!matches!(judged(code, UnreachCall, &witness), Judgement::Confirmed(_)), "{text}");
    }
}

#[test]
fn entities_aliases_and_nesting_have_limits() {
    let refusal = |text: &str| Document::parse(Path::new("w"), text).unwrap_err().to_string();
    assert!(refusal("<!DOCTYPE g [<!ENTITY a 'b'>]><graphml>\n&a;</graphml>").starts_with("w:2: the entity `a`"));
    assert!(refusal(&"<graphml>".repeat(100)).contains("deeper than the limit"));
    let level = |index: u32| format!("    - &a{} [{}]\n", index + 1, vec![format!("*a{index}"); 9].join(", "));
    let bomb = format!("- junk:\n    - &a0 [x]\n{}", (0..12).map(level).collect::<String>());
    assert!(refusal(&bomb).contains("too large"), "{}", refusal(&bomb));
}
