//! Why there is no upper bound, in the terms of the source.

use super::Cycle;
use super::upper::Obstacle;
use chora_checker::cost::{CostModel, Unit};
use chora_explore::Doubt;
use chora_model::{Action, Loop, Procedure, Role};

fn parts_of<'a>(unit: Unit, CostModel { model, .. }: &'a CostModel) -> (&'a Procedure, Option<&'a Loop>) {
    match unit {
        Unit::Procedure(id) => (model.procedure(id), None),
        Unit::Loop(id) => (model.procedure(model.loop_(id).procedure), Some(model.loop_(id))),
    }
}

pub fn describe(unit: Unit, subject: &CostModel) -> Cycle {
    let (procedure, cycle) = parts_of(unit, subject);
    let source = cycle.and_then(|cycle| cycle.source);
    Cycle {
        at: source.map_or(subject.program.function(procedure.function).at, |(_, source)| source.at),
        name: format!("the {} {}", if cycle.is_some() { "loop in" } else { "recursion of" }, procedure.name),
    }
}

pub fn explain(obstacle: Obstacle, subject: &CostModel) -> Doubt {
    let CostModel { program, model, relevant, .. } = subject;
    let (Obstacle::NoMeasure(unit) | Obstacle::Arguments(unit) | Obstacle::Increment(unit)) = obstacle;
    let ((procedure, cycle), at) = (parts_of(unit, subject), describe(unit, subject).at);
    let name = &procedure.name;
    let edges = procedure.edges.iter().filter(|edge| cycle.is_none_or(|cycle| cycle.body.contains(&edge.from)));
    let tests_memory = edges.flat_map(|edge| &edge.actions).any(|action| {
        matches!(action, Action::Havoc(x) if relevant.contains(x) && model.variable(*x).role == Role::Temporary)
    });
    let entry = &program.function(program.entry).name;
    let subject = if cycle.is_some() { format!("the loop in {name}") } else { name.clone() };
    let reason = match (obstacle, cycle, tests_memory) {
        (Obstacle::NoMeasure(_), None, true) => {
            format!(
                "the depth of the recursion of {name} depends on heap data, or on other values that are not tracked"
            )
        }
        (Obstacle::NoMeasure(_), Some(_), true) => {
            format!("the rounds of {subject} depend on heap data, or on other values that are not tracked")
        }
        (Obstacle::NoMeasure(_), None, false) => {
            format!("the recursion of {name} has no bound: no size was found that falls with every call")
        }
        (Obstacle::NoMeasure(_), Some(_), false) => {
            format!("{subject} has no bound: no size was found that falls with every round")
        }
        (Obstacle::Arguments(_), ..) => format!(
            "the cost of {subject} grows with a value that the inputs of {entry} are not shown to bound, such as \
             heap data or an input that is read later; --function picks another entry"
        ),
        (Obstacle::Increment(_), ..) => format!("what {subject} adds to the counter has no bound"),
    };
    Doubt { at: Some(at), reason }
}
