//! `harness.c`: the functions that make a compiled program take the run of a counterexample.

use std::collections::BTreeMap;

use super::expression::type_name;
use super::violation::literal;
use super::{HARNESS_SIGNATURE, Subject};
use chora_explore::{Counterexample, Origin, ReadInput, Violation};
use chora_program::{DataModel, FloatType, Function, Nature, Property, Scalar, StatementKind, Storage};

/// A longer run may recurse deeper than the usual 8 MB of stack allow.
const SHORT_RUN_STEPS: u64 = 20_000;
const VALUES_PER_LINE: usize = 8;

const LARGE_STACK: &str = "
#include <sys/resource.h>
#include <unistd.h>

/* The run may recurse deeply, so start again with as much stack as is allowed. */
__attribute__((constructor)) static void enlarge_stack(int count, char **arguments) {
  struct rlimit limit;
  if (count > 0 && getrlimit(RLIMIT_STACK, &limit) == 0 && limit.rlim_cur < limit.rlim_max) {
    limit.rlim_cur = limit.rlim_max;
    if (setrlimit(RLIMIT_STACK, &limit) == 0) execv(\"/proc/self/exe\", arguments);
  }
}
";

const ADDRESS_OPTIONS: &str = "
const char *__asan_default_options(void) { return \"detect_stack_use_after_return=1\"; }
";

const CLEANUP_OPTIONS: &str = "
/* A block that is still pointed to counts too. */
const char *__lsan_default_options(void) { return \"use_globals=0:use_stacks=0:use_registers=0\"; }
";

const LEAK_CHECK: &str = "
#include <signal.h>

/* A run that aborts, or that goes on forever, must be checked for leaks too. */
void __lsan_do_leak_check(void);
unsigned alarm(unsigned);
static void check_leaks(int number) {
  __lsan_do_leak_check();
  _Exit(number);
}

__attribute__((constructor)) static void watch_ends(void) {
  signal(SIGABRT, check_leaks);
  signal(SIGALRM, check_leaks);
  alarm(2);
}
";

const CPROVER: &str = "
__attribute__((weak)) void __CPROVER_assert(int condition, const char *message) {
  if (!condition) {
    fprintf(stderr, \"assertion failed: %s\\n\", message);
    abort();
  }
}

__attribute__((weak)) void __CPROVER_assume(int condition) {
  if (!condition) _Exit(0);
}
";

pub fn write(subject: &Subject, run: &Counterexample) -> String {
    let mut text = introduction(subject, run);
    if run.steps() > SHORT_RUN_STEPS || run.is_accelerated() {
        text += LARGE_STACK;
    }
    let mentions_cprover = subject.source.windows(b"__CPROVER_".len()).any(|word| word == b"__CPROVER_");
    let parts = [
        (subject.property.concerns_memory(), ADDRESS_OPTIONS),
        (subject.property == Property::MemoryCleanup, CLEANUP_OPTIONS),
        (matches!(run.violation(), Violation::Leak { .. }), LEAK_CHECK),
        (mentions_cprover, CPROVER),
    ];
    text.extend(parts.into_iter().filter(|(is_needed, _)| *is_needed).map(|(_, part)| part));
    let error = subject.error_function();
    text += &format!(
        "
/* These two are for a program that only declares them. */
__attribute__((weak)) void {error}(void) {{
  fputs(\"{error} is called\\n\", stderr);
  abort();
}}

__attribute__((weak)) void __VERIFIER_assume(int condition) {{
  while (!condition) {{}}
}}
"
    );
    for (name, ty) in nondet_functions(subject) {
        // The headers above may declare it with parameters, which it does not need.
        let own = if name.starts_with("__VERIFIER_") { name.to_owned() } else { format!("stub_{name}") };
        if own != name {
            text += &format!("\n{} {own}(void) __asm__(\"{name}\");", c_type(ty));
        }
        text += &nondet_function(name, &own, ty, run);
    }
    text + &entry_call(subject, run).unwrap_or_default()
}

fn introduction(subject: &Subject, run: &Counterexample) -> String {
    let (flags, outcome) = match subject.property {
        Property::UnreachCall => ("-fsanitize=undefined", "reaches the error"),
        Property::NoOverflow => ("-fsanitize=undefined -fno-sanitize-recover=all", "reports the overflow"),
        Property::Termination => ("-fsanitize=undefined", "runs forever, or until the stack is full"),
        Property::MemorySafety | Property::MemoryCleanup | Property::Checks(_) => {
            ("-g -fsanitize=address", "makes AddressSanitizer report the fault")
        }
    };
    let word = if subject.options.data_model == DataModel::Ilp32 { "-m32" } else { "-m64" };
    let is_out_of_reach = |input: &ReadInput| match &input.origin {
        Origin::Named { closing, .. } => {
            closing.is_none() && (input.function != subject.program().start || entry_call(subject, run).is_none())
        }
        Origin::Uninitialised { .. } => true,
    };
    let caveat = match run.inputs().iter().any(is_out_of_reach) {
        true => {
            "\n   The run also reads values that no harness can set, such as uninitialised ones, and may depend on them."
        }
        false => "",
    };
    format!(
        "{HARNESS_SIGNATURE} With this file the program {outcome} (line {}):\n\n     \
         gcc {word} {flags} PROGRAM harness.c && ./a.out\n{caveat} */\n#include <stdio.h>\n#include <stdlib.h>\n",
        run.violation().at().line
    )
}

/// Those that the run never calls are needed for linking.
fn nondet_functions<'a>(subject: &Subject<'a>) -> BTreeMap<&'a str, Scalar> {
    let program = subject.program();
    let statements = program.functions.iter().flat_map(Function::statements);
    let functions = statements.filter_map(|statement| match &statement.kind {
        StatementKind::Input { target, source, closing: Some(_) } => match program.variable(*target).storage {
            Storage::Register(ty) => Some((source.as_str(), ty)),
            Storage::Memory { .. } => None,
        },
        _ => None,
    });
    let stubs = program.functions.iter().filter(|function| function.nature == Nature::Stub);
    functions.chain(stubs.map(|stub| (stub.name.as_str(), stub.result.unwrap_or(Scalar::INT)))).collect()
}

/// The function is called `own` in the harness.
fn nondet_function(name: &str, own: &str, ty: Scalar, run: &Counterexample) -> String {
    let values_in = |inputs: &[ReadInput]| -> Vec<String> {
        let is_ours =
            |input: &&ReadInput| matches!(&input.origin, Origin::Named { name: called, .. } if called == name);
        inputs.iter().filter(is_ours).map(value_of).collect()
    };
    let (values, ty) = (values_in(run.inputs()), c_type(ty));
    if values.is_empty() {
        return format!("\n{ty} {own}(void) {{ return 0; }}\n");
    }
    let stem = match run.violation() {
        Violation::Cycle(recurrence) => values_in(&run.inputs()[..recurrence.stem_inputs]).len(),
        _ => values.len(),
    };
    let at_end = if stem < values.len() { format!("next = {stem}") } else { "return 0".to_owned() };
    let rows: Vec<_> = values.chunks(VALUES_PER_LINE).map(|row| row.join(", ")).collect();
    format!(
        "\n{ty} {own}(void) {{\n  static {ty} values[] = {{{}}};\n  static unsigned long next;\n  \
         if (next == {}) {at_end};\n  return values[next++];\n}}\n",
        rows.join(",\n    "),
        values.len()
    )
}

/// A `main` for a program that has none, if the entry function takes and returns only numbers.
fn entry_call(subject: &Subject, run: &Counterexample) -> Option<String> {
    let program = subject.program();
    let entry = program.function(program.entry);
    let from_start = |input: &&ReadInput| input.function == program.start && input.ty != Scalar::Pointer;
    let arguments: Vec<_> = run.inputs().iter().filter(from_start).collect();
    if program.function_named("main").is_some() || arguments.len() != entry.parameters.len() {
        return None;
    }
    let types: Vec<_> = arguments.iter().map(|input| c_type(input.ty)).collect();
    let values: Vec<_> = arguments.into_iter().map(value_of).collect();
    let (result, name) = (entry.result.map_or("void", c_type), &entry.name);
    Some(format!("\n{result} {name}({});\n\nint main(void) {{ {name}({}); }}\n", types.join(", "), values.join(", ")))
}

fn value_of(input: &ReadInput) -> String {
    if input.ty == Scalar::Pointer { format!("(void *){}", input.value) } else { literal(input.value) }
}

fn c_type(ty: Scalar) -> &'static str {
    match ty {
        Scalar::Int(ty) => type_name(ty),
        Scalar::Float(FloatType::Single) => "float",
        Scalar::Float(FloatType::Double) => "double",
        Scalar::Pointer => "void *",
    }
}
