//! Expressions from outside see the names of their place.

use crate::{Options, Position, Unit, parse};
use chora_program::{ExprKind, Location, Scalar, VariableId};

const TEXT: &str = "typedef long wide; int total; extern int unused;
wide sum(int n, int *p) {
  int x = 0, cell = 0; p = &cell;
  for (int i = 0; i < n; i++) {
    char x = 1;
    total += x;
  }
  return x;
}
int main() { int late; }";

fn unit() -> Unit {
    parse("test.c", TEXT, &Options::default()).unwrap()
}

fn at(line: u32, column: u32) -> Location {
    Location { file: 0, line, column }
}

fn names(unit: &Unit, variables: &[VariableId]) -> String {
    let declaration = |id: &VariableId| {
        let variable = unit.program.variable(*id);
        format!("{} {}", unit.program.types.spell(variable.ty), variable.name.as_deref().unwrap_or("?"))
    };
    variables.iter().map(declaration).collect::<Vec<_>>().join(", ")
}

#[test]
fn visible_variables_follow_blocks_and_hiding() {
    let unit = unit();
    let visible = |position| names(&unit, &unit.visible_variables(position).unwrap());
    let sum = unit.program.function_named("sum").unwrap();
    assert_eq!(visible(Position::Contract(sum)), "int total, int n, int * p");
    assert_eq!(visible(Position::Before(at(4, 3))), "int total, int n, int * p, int x, int cell");
    assert_eq!(visible(Position::LoopHead(at(4, 3))), "int total, int n, int * p, int x, int cell, int i");
    assert_eq!(visible(Position::Before(at(6, 0))), "int total, int n, int * p, int cell, int i, char x");
    assert_eq!(visible(Position::Before(at(8, 3))), visible(Position::Before(at(4, 3))));

    assert!(unit.visible_variables(Position::Before(at(11, 1))).is_err());
}

#[test]
fn an_expression_reads_the_innermost_variable_wherever_it_lives() {
    let mut unit = unit();
    let inside = Position::Before(at(6, 5));
    let ExprKind::Read(x) = unit.expression(inside, "x").unwrap().expression.kind else { panic!() };
    assert_eq!(names(&unit, &[x]), "char x");
    assert!(matches!(unit.expression(inside, "cell").unwrap().expression.kind, ExprKind::Load(..)));
    assert_eq!(unit.expression(inside, "sizeof(wide) + sizeof x").unwrap().expression.kind, ExprKind::Int(9));
    for bad in ["late", "x = 1", "sum(1, 0)", "&n", "unused", "unused", "\\result", "*\"a\"", "x +", "\\at(x, Here)"] {
        assert!(unit.expression(inside, bad).is_err(), "{bad}");
    }
}

#[test]
fn a_contract_has_registers_for_the_result_and_old_values() {
    let mut unit = unit();
    let contract = Position::Contract(unit.program.function_named("sum").unwrap());
    let clause =
        unit.expression(contract, "\\result >= \\old(*p) && total == \\at(total + \\old(n), Pre) + \\result").unwrap();
    assert_eq!(names(&unit, &[clause.result.unwrap(), clause.old[0].0, clause.old[1].0]), "long ?, int ?, int ?");
    assert!(matches!(clause.old[..], [(_, ref first), _] if matches!(first.kind, ExprKind::Load(..))));
    assert!(unit.expression(contract, "x").is_err() && unit.expression(contract, "\\old(\\result)").is_err());
    let call = Position::Call { at: at(8, 3), result: Scalar::INT };
    assert!(unit.expression(call, "\\result == x").unwrap().result.is_some());
}
