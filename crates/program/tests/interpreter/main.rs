mod gcc;
mod operators;

use chora_frontend::program_of;
use chora_program::interpreter::{
    Code, Counts, Ending, Flow, Machine, Number, Observer, Request, Source, State, Value,
};
use chora_program::{BlockId, Fault, Program, Scalar, VariableId};

const DECLARATIONS: &str = "void *malloc(unsigned long); void free(void *); int printf(const char *, ...);
    void *memcpy(void *, const void *, unsigned long); int external(void);
    int memcmp(const void *, const void *, unsigned long);";

fn zeros(_: &Request) -> Number {
    Number::ZERO
}

/// How a `main` with this body ends.
fn ending_of(body: &str) -> Ending {
    let program =
        program_of(&format!("{DECLARATIONS} int *leak(void) {{ int x = 1; return &x; }} int main() {{ {body} }}"));
    Machine::new(&Code::of(&program)).run(&mut zeros, &mut (), 10_000)
}

fn variable(program: &Program, name: &str) -> VariableId {
    VariableId::new(program.variables.iter().position(|variable| variable.name.as_deref() == Some(name)).unwrap())
}

#[test]
fn an_overflow_shows_its_operation() {
    for (body, operation) in [
        ("int x = 2147483647; return x + 1;", "2147483647 + 1"),
        ("int x = -2147483647; return x - 2;", "-2147483647 - 2"),
        ("long x = 1L << 32; return x * x;", "4294967296 * 4294967296"),
        ("int x = -2147483647 - 1; return -x;", "-(-2147483648)"),
        ("int x = -2147483647 - 1, y = -1; return x / y;", "-2147483648 / -1"),
        ("int x = -2147483647 - 1, y = -1; return x % y;", "-2147483648 % -1"),
        ("int x = 1; return x << 31;", "1 << 31"),
        ("unsigned short x = 65535; return x * x;", "65535 * 65535"),
    ] {
        let Ending::Overflow(overflow) = ending_of(body) else { panic!("{body}") };
        assert_eq!(overflow.to_string(), operation);
    }
}

#[test]
fn other_undefined_behaviour_ends_the_run() {
    for body in [
        "int x = 0; return 1 / x;",
        "unsigned x = 0; return 1u % x;",
        "int x = 32; return 1u << x;",
        "int x = -1; return 8 >> x;",
        "long x = 1L << 32; return 8 >> x;",
        "double x = 3e9; return (int)x;",
        "int a[2] = {0}, i = 2; return a[i];",
        "int a[2] = {0}, i = -1; a[i] = 0;",
        "int *p = 0; return *p;",
        "int *p = malloc(4); free(p); int *q = malloc(4); *q = 1; return *p;",
        "int *p = malloc(4); free(p); free(p);",
        "int x; free(&x);",
        "return *leak();",
        "int *p; { int x = 1; p = &x; } return *p;",
        "int x, y; return &x < &y;",
        "char a[2] = {1}; return memcmp(a, \"other\", 5);",
        "int (*f)(int) = (int (*)(int))leak; return f(1);",
    ] {
        assert!(
            matches!(ending_of(body), Ending::Fault(fault) if fault.is_undefined_behaviour()),
            "{body}: {}",
            ending_of(body)
        );
    }
}

#[test]
fn nothing_depends_on_addresses_or_unknown_results() {
    for body in [
        "int x; return (long)&x % 8;",
        "int x; return (int)&x;",
        "int x; return (unsigned long)&x > 4096;",
        "int x; malloc((unsigned long)&x);",
        "int x, *p = &x; return *(char *)&p;",
        "int x, y; return &x + 1 == &y;",
        "static char a[8]; return (unsigned long)a - 0x404000 == 0;",
        "static char a[8]; if ((unsigned long)a - 0x404000) return 1;",
        "static char a[8]; return !(a - 0x404000);",
        "static char a[8]; return (char *)((unsigned long)a - 0x500000) < a;",
        "return printf(\"text\") > 0;",
        "return external();",
        "int x, y; memcpy(&y, &x, 4); return x == y;",
    ] {
        assert!(matches!(ending_of(body), Ending::Fault(Fault::Unmodelled(_))), "{body}: {}", ending_of(body));
    }
}

#[test]
fn a_pointer_near_its_object_is_not_null_and_keeps_its_order() {
    let body = "char *p = malloc(100000), *q = p - 8, *end = p + 100000; return q && end && q < end;";
    assert_eq!(ending_of(body), Ending::Returned(Some(Number::Int(1))));
}

#[test]
fn a_pointer_survives_being_copied_in_pieces() {
    let body = "int x = 7, *p = &x, *q; memcpy(&q, &p, 3); memcpy((char *)&q + 3, (char *)&p + 3, 5); return *q;";
    assert_eq!(ending_of(body), Ending::Returned(Some(Number::Int(7))));
}

#[test]
fn an_uninitialised_read_is_one_input() {
    let program = program_of(
        "int none(void) {}
         int main() { int x, a[2]; none(); *(char *)a = 1; return x + x + a[1] + a[1] + none() + a[0]; }",
    );
    let code = Code::of(&program);
    let mut machine = Machine::new(&code);
    let ending = machine.run(&mut |_: &Request| Number::Int(0x102), &mut (), 1000);
    assert_eq!(ending, Ending::Returned(Some(Number::Int(5 * 0x102 + 0x101))));
    let inputs = machine.state().inputs();
    assert_eq!(inputs.len(), 4);
    assert!(inputs.iter().all(|(request, _)| matches!(request.source, Source::Uninitialised { .. })));
}

#[test]
fn deep_runs_need_no_native_stack_and_can_be_resumed() {
    let program = program_of("int id(int n) { return n ? id(n - 1) + 1 : 0; } int main() { return id(1000000); }");
    let code = Code::of(&program);
    let mut machine = Machine::new(&code);
    assert_eq!(machine.run(&mut zeros, &mut (), 1000), Ending::OutOfSteps);
    assert_eq!(machine.run(&mut zeros, &mut (), u64::MAX), Ending::Returned(Some(Number::Int(1_000_000))));
    assert_eq!(machine.state().counts().depth, 1_000_002);
}

#[test]
fn a_huge_object_meets_the_memory_limit() {
    assert_eq!(ending_of("char *p = malloc(2000000000); p[1999999999] = 1;"), Ending::OutOfMemory);
}

#[test]
fn an_observer_sees_a_call_of_any_function() {
    struct Trace(VariableId, VariableId, Vec<String>);
    impl Observer for Trace {
        fn enter(&mut self, state: &mut State) -> Flow {
            self.2.push(format!("enter {:?}", state.pointee(self.0, Scalar::INT)));
            Flow::Continue
        }

        fn leave(&mut self, state: &State, result: Value) {
            self.2.push(format!("leave {} with {:?}", state.depth(), result.as_number(Scalar::INT)));
        }

        fn loop_head(&mut self, state: &mut State, _: BlockId) -> Flow {
            self.2.push(format!("head {:?}", state.integer(self.1)));
            Flow::Continue
        }
    }
    let program = program_of(
        "int total, step = 5;
         void add(int *p) { *p += step; }
         int repeat(int n) { while (n > 0) { add(&total); n--; } return total; }
         int main() { return 0; }",
    );
    let code = Code::of(&program);
    let repeat = program.function_named("repeat").unwrap();
    let mut machine = Machine::calling(&code, repeat, &[1], &[(variable(&program, "total"), 10)]);
    let mut trace = Trace(variable(&program, "p"), variable(&program, "n"), Vec::new());
    assert_eq!(machine.run(&mut zeros, &mut trace, 1000), Ending::Returned(Some(Number::Int(15))));
    let expected =
        "enter None; head Some(1); enter Some(Int(10)); leave 2 with None; head Some(0); leave 1 with Some(Int(15))";
    assert_eq!(trace.2.join("; "), expected);
    assert!(matches!(machine.state().counts(), Counts { calls: 2, iterations: 1, depth: 2, .. }));
}
