//! Which procedures get a symbol, and that the symbols mean what the interpreter computes.

use super::Evaluator;
use crate::{Model, Place, Shape};
use chora_frontend::program_of;
use chora_program::Property;
use chora_program::interpreter::{Code, Ending, Machine, Number, Request};

/// The number of the definition of `f`, in a model in which it is not inlined.
fn model_of(source: &str) -> (Model, Option<usize>) {
    let program = program_of(&format!("int __VERIFIER_nondet_int(void); int outside(int); {source}"));
    let f = program.function_named("f").unwrap();
    let model = Model::build(&program, Property::UnreachCall, &Shape { roots: [f].into(), ..Shape::default() });
    let (place, model) = (Place::Post(model.procedure_of(f).unwrap()), model.with_functions());
    let number = model.functions.definitions().iter().position(|definition| definition.place == place);
    (model, number)
}

#[test]
fn a_result_that_the_arguments_leave_open_gets_no_symbol() {
    for body in [
        "return n + __VERIFIER_nondet_int();",
        "if (__VERIFIER_nondet_int()) return n; return n + 1;",
        "int unset; return n > 0 ? unset : 0;",
        "return outside(n);",
        "while (__VERIFIER_nondet_int()) n++; return n;",
        "int unset; while (n > 0) n -= unset; return n;",
        "return n > 0 ? f(n - 1) : noisy(n);",
        "static int cells[4]; return cells[n & 3]++;",
        "return (int) (n * 0.5);",
    ] {
        let noisy = "int noisy(int n) { return n > 0 ? noisy(n - 1) : __VERIFIER_nondet_int(); }";
        assert_eq!(
            model_of(&format!("{noisy} int f(int n) {{ {body} }} int main() {{ return f(1); }}")).1,
            None,
            "{body}"
        );
    }
}

#[test]
fn a_global_that_is_read_is_an_argument() {
    let (model, number) = model_of("int g; int f(int n) { return n + g; } int main() { g = 2; return f(1); }");
    assert_eq!(model.functions.definitions()[number.unwrap()].parameters.len(), 2);
}

#[test]
fn the_symbols_agree_with_the_interpreter() {
    for body in [
        "return n < 2 ? n : f(n - 1) + f(n - 2);",
        "int sum = 0; for (int i = 0; i < n; i++) for (int j = i; j > 0; j /= 2) sum += i % 3 - j; return sum;",
        "return n > 10 ? n - 3 : f(f(n + 4));",
        "unsigned char c = n; switch (n % 3) { case 0: return c; case 1: return c * c; default: return -n / 2; }",
        "if (__VERIFIER_nondet_int()) return n + n; return 2 * n;",
    ] {
        let source = format!("int f(int n) {{ {body} }} int main(int n) {{ return f(n); }}");
        let ((model, number), program) =
            (model_of(&source), program_of(&format!("int __VERIFIER_nondet_int(void); {source}")));
        let code = Code::of(&program);
        for n in -4..12 {
            let ending = Machine::new(&code).run(&mut |_: &Request| Number::Int(n), &mut (), 1 << 20);
            let Ending::Returned(Some(Number::Int(expected))) = ending else { panic!("{body}: {ending:?}") };
            let found = Evaluator::default().call(&model.functions, number.unwrap(), vec![n.into()], 500);
            assert_eq!(found, Some(vec![expected.into()]), "{body} at {n}");
        }
    }
}

#[test]
fn a_call_that_never_returns_has_no_value() {
    let (model, number) = model_of("int f(int n) { return n == 7 ? f(n) + 1 : 0; } int main() { return f(1); }");
    let value = |n: i32| Evaluator::default().call(&model.functions, number.unwrap(), vec![n.into()], 500);
    assert_eq!([value(6), value(7)], [Some(vec![0.into()]), None]);
}
