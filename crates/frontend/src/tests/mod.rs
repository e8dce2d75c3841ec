//! Tests of the front end. Every program that any test lowers is also checked by `well_formed`.

mod against_gcc;
mod errors;
mod fail_closed;
mod library;
mod locations;
mod orders;
mod scopes;
mod shape;
mod start;
mod types;

use super::{Options, parse};
use chora_program::interpreter::{Code, Ending, Machine, Number, Oracle, Request};
use chora_program::{Function, Program, StatementKind};

const STEPS: u64 = 10_000_000;

/// Gives the listed inputs, then zeros, and always takes one order of evaluation.
struct Script<'a> {
    inputs: std::slice::Iter<'a, i128>,
    order: usize,
}

impl Oracle for Script<'_> {
    fn input(&mut self, _: &Request) -> Number {
        Number::Int(self.inputs.next().copied().unwrap_or(0))
    }

    fn order(&mut self, count: usize) -> usize {
        self.order % count
    }
}

fn run_in_order(program: &Program, inputs: &[i128], order: usize) -> Ending {
    Machine::new(&Code::of(program)).run(&mut Script { inputs: inputs.iter(), order }, &mut (), STEPS)
}

fn run(program: &Program, inputs: &[i128]) -> Ending {
    run_in_order(program, inputs, 0)
}

fn fails(program: &Program, inputs: &[i128]) -> bool {
    matches!(run(program, inputs), Ending::Error { .. })
}

fn program_with(text: &str, options: Options) -> Program {
    parse("test.c", text, &options).unwrap_or_else(|error| panic!("{error}")).program
}

fn function<'a>(program: &'a Program, name: &str) -> &'a Function {
    program.function(program.function_named(name).expect("the function is lowered"))
}

fn unsupported_constructs(program: &Program) -> Vec<&str> {
    let statements = program.functions.iter().flat_map(Function::statements);
    statements
        .filter_map(|statement| match &statement.kind {
            StatementKind::Unsupported(construct) => Some(construct.as_str()),
            _ => None,
        })
        .collect()
}
