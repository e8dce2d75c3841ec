//! What the model takes for granted at a call, and a contract must say to stand alone: which pointers differ, and
//! what stays unchanged.

use super::scopes::Scope;
use chora_logic::Symbol;
use chora_model::{Cell, Model, Place, Role};
use chora_program::{Program, Storage};

/// C expressions that hold at the place, whatever its annotation.
pub fn conjuncts(program: &Program, model: &Model, place: Place, scope: &Scope) -> Vec<String> {
    let procedure = model.procedure(model.procedure_at(place));
    let named = procedure.inputs.iter().filter(|input| scope.names.contains_key(input));
    let cell = |input: &Symbol| match model.variable(*input).role {
        Role::Cell(cell) => Some((*input, cell, program.variable(cell.variable()))),
        _ => None,
    };
    let cells = named.filter_map(cell);
    match place {
        Place::Pre(_) => {
            let addresses = cells.filter_map(|(_, cell, variable)| match (cell, variable.storage, variable.frame) {
                (Cell::Pointee(_), ..) => variable.name.clone(),
                (Cell::Variable(_), Storage::Memory { .. }, None) => Some(format!("&{}", variable.name.as_ref()?)),
                _ => None,
            });
            let addresses: Vec<_> = addresses.collect();
            let pairs = addresses
                .iter()
                .enumerate()
                .flat_map(|(index, right)| addresses[..index].iter().zip([right].into_iter().cycle()));
            // Two variables never share an address.
            let may_alias = |(left, right): &(&String, &String)| !(left.starts_with('&') && right.starts_with('&'));
            pairs.filter(may_alias).map(|(left, right)| format!("{left} != {right}")).collect()
        }
        Place::Post(_) => {
            let is_written = |input: Symbol| procedure.outputs.iter().any(|output| output.variable == input);
            let shared =
                cells.filter(|(_, cell, variable)| matches!(cell, Cell::Pointee(_)) || variable.frame.is_none());
            let names = shared.filter(|(input, ..)| !is_written(*input)).map(|(input, ..)| &model.variable(input).name);
            names.map(|name| format!("{name} == \\at({name}, Old)")).collect()
        }
        Place::Loop(_) => vec![],
    }
}
