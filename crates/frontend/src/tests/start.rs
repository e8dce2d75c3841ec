//! How a run starts: the arguments of `main`, and the user's assumptions.

use super::{fails, program_with, run};
use crate::{Options, program_of};
use chora_program::Property;
use chora_program::interpreter::Ending;

/// Whether a run of `f(a, b)` gets past the assumption. It must never meet a fault in it.
fn admits(types: [&str; 2], assumption: &str, arguments: [i128; 2]) -> bool {
    let options = Options {
        entry: "f".to_owned(),
        assumptions: vec![assumption.to_owned()],
        property: Property::NoOverflow,
        ..Options::default()
    };
    match run(&program_with(&format!("void f({} a, {} b) {{}}", types[0], types[1]), options), &arguments) {
        Ending::Returned(_) => true,
        Ending::Discarded { .. } => false,
        ending => panic!("{assumption} at {arguments:?}: {ending:?}"),
    }
}

#[test]
fn the_arithmetic_of_an_assumption_is_exact() {
    type Exact = fn(i128, i128) -> bool;
    let assumptions: [(&str, Exact); 6] = [
        ("a + b <= 100", |a, b| a + b <= 100),
        ("a - b > 0", |a, b| a > b),
        ("-a < b", |a, b| -a < b),
        ("a * 3 >= b * 2", |a, b| a * 3 >= b * 2),
        ("a / 3 > b", |a, b| a / 3 > b),
        ("(unsigned char) (a + b) == 0", |a, b| (a + b) % 256 == 0),
    ];
    let types = [
        ("int", [i32::MIN.into(), -1, 0, i32::MAX.into()]),
        ("unsigned", [0, 1, 255, u32::MAX.into()]),
        ("long", [i64::MIN.into(), -1, 0, i64::MAX.into()]),
    ];
    for (text, exact) in assumptions {
        for (left, right) in [(0, 0), (0, 1), (1, 1), (2, 2)].map(|(left, right)| (types[left], types[right])) {
            for (a, b) in left.1.into_iter().flat_map(|a| right.1.map(|b| (a, b))) {
                assert_eq!(admits([left.0, right.0], text, [a, b]), exact(a, b), "{text} at {a}, {b}");
            }
        }
    }
}

#[test]
fn an_assumption_that_divides_by_zero_does_not_hold() {
    assert!(admits(["int", "int"], "a / b == 0", [0, 1]));
    assert!(!admits(["int", "int"], "a / b == 0", [0, 0]));
}

#[test]
fn argv_holds_argc_strings_and_then_null() {
    let program = program_of(
        "void reach_error(void); unsigned long strlen(const char *);
        int main(int argc, char **argv) {
            if (argc < 1 || argv[argc]) reach_error();
            for (int i = 0; i < argc; i++) { if (!argv[i]) reach_error(); argv[i][0] = 0; if (strlen(argv[i])) reach_error(); }
        }",
    );
    for inputs in [&[1, 0][..], &[3, 2, 0, 5], &[16]] {
        assert!(matches!(run(&program, inputs), Ending::Returned(_)), "{inputs:?}");
    }
    assert!(matches!(run(&program, &[0]), Ending::Discarded { .. }));
}

#[test]
fn the_characters_of_argv_are_inputs() {
    let program = program_of(
        "void reach_error(void); int main(int argc, char **argv) { if (argc == 2 && argv[1][0] == '-') reach_error(); }",
    );
    assert!(fails(&program, &[2, 0, 1, b'-'.into()]));
    assert!(!fails(&program, &[2, 0, 0, b'-'.into()]));
}
