//! The programs of this folder, each with its broken twins.
//!
//! A line `holds: P Q` names the properties that shapes must prove. A line ``fails: P if `a` is `b` `` gives a twin, in
//! which the searches must find a violation and shapes must find no proof.

use std::fs;
use std::path::PathBuf;

use crate::{EngineName, verify_within};
use chora_checker::Verdict;
use chora_frontend::{Options, parse};
use chora_program::{Program, Property};
use chora_shape::{Measure, Precision, Strategy, Subject};

fn folder() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("src/shapes/tests")
}

fn program(text: &str, property: Property) -> Program {
    let options = Options { property, include_dirs: vec![folder()], ..Options::default() };
    parse("test.c", text, &options).unwrap().program
}

fn verdict(text: &str, property: &str, engines: &[EngineName], rounds: u32) -> Verdict {
    let property = Property::ALL.into_iter().find(|known| known.name() == property).unwrap();
    verify_within(&program(text, property), property, engines, rounds, &mut |_| ()).verdict
}

/// Runs `test` on each line that starts with the prefix, and lists those that fail. It gets the rest of the line, and
/// the program with all its code on one line.
fn failures(prefix: &str, test: impl Fn(&str, &str) -> bool) -> Vec<String> {
    let (mut failures, mut count) = (Vec::new(), 0);
    for path in fs::read_dir(folder()).unwrap().map(|entry| entry.unwrap().path()) {
        let text = fs::read_to_string(&path).unwrap();
        let Some((comments, code)) = text.split_once("#include").filter(|_| path.extension().unwrap() == "c") else {
            continue;
        };
        let (header, code) = code.split_once('\n').unwrap();
        let (macros, code): (Vec<_>, Vec<_>) = code.lines().partition(|line| line.starts_with('#'));
        let words = Vec::from_iter(code.iter().flat_map(|line| line.split_whitespace()));
        let text = format!("#include{header}\n{}\n{}\n", macros.join("\n"), words.join(" "));
        for line in comments.lines().filter_map(|line| line.strip_prefix(prefix)) {
            count += 1;
            failures.extend((!test(line, &text)).then(|| format!("{:?}: {line}", path.file_name().unwrap())));
        }
    }
    assert!(count > 20);
    failures
}

#[test]
fn shapes_prove_each_program() {
    let is_proved = |line: &str, text: &str| {
        line.split(' ').all(|property| matches!(verdict(text, property, &[EngineName::Shapes], 2), Verdict::True(_)))
    };
    assert_eq!(failures("// holds: ", is_proved), [""; 0]);
}

#[test]
fn shapes_prove_no_broken_twin() {
    let is_refused = |line: &str, text: &str| {
        let [head, good, _, bad, _] = line.split('`').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let (property, twin) = (head.trim_end_matches(" if "), text.replacen(good, bad, 1));
        matches!(verdict(&twin, property, &[EngineName::Execution], 3), Verdict::False(_))
            && matches!(verdict(&twin, property, &[EngineName::Shapes], 1), Verdict::Unknown(_))
    };
    assert_eq!(failures("// fails: ", is_refused), [""; 0]);
}

/// Otherwise the room that is left below the limit of their type would rank a loop that allocates forever.
#[test]
fn the_sizes_of_subtrees_have_no_limit_in_a_proof_of_termination() {
    let text = "#include \"tree.h\"
        int main(void) { T *t = grow(any()); while (t && t->l && t->r) { T *n = node(0); n->l = t->l; t->l = n; } }";
    let program = program(text, Property::Termination);
    let strategy = Strategy::new(Precision::Coarse, vec![Measure::Size]);
    let abstraction =
        chora_shape::abstraction(&Subject::new(&program, Property::Termination), &strategy, super::BUDGET).unwrap();
    let model = crate::Context::new(abstraction.program(), Property::Termination).model();
    let constraints = model.clauses().into_iter().flat_map(|clause| clause.constraints);
    let limit = (i64::MAX - 1000).to_string();
    assert!(!abstraction.program().unlimited.is_empty());
    assert!(constraints.map(|term| model.text(&term)).all(|text| !text.contains(&limit[..12])));
}

#[test]
fn a_function_without_a_body_may_never_return_and_may_free_what_it_learns_of() {
    let is_proved = |property, argument: &str| {
        let text = format!(
            "#include \"list.h\"\nvoid note(long); struct box {{ L *list; }};
            int main(void) {{ L *l = chain(any()); struct box b = {{ l }}; len(l); note({argument}); drop(l); }}"
        );
        matches!(verdict(&text, property, &[EngineName::Shapes], 1), Verdict::True(_))
    };
    assert!(is_proved("valid-memsafety", "l ? l->v : 0"));
    assert!(!is_proved("termination", "0"));
    assert!(!is_proved("valid-memsafety", "(long)l"));
    assert!(!is_proved("valid-memsafety", "*(long *)&b"));
}
