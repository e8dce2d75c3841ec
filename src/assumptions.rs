//! What a result takes for granted, in sentences that follow "Assumed:".

use std::collections::BTreeSet;

use crate::input::Input;
use chora_model::{Assumptions, Presumptions};
use chora_program::{
    Category, FunctionId, Location, Program, Property, Scalar, StatementKind, Storage, VolatileAccess,
};

/// A sentence names this many things.
const MAX_NAMED: usize = 12;

/// All that a verdict on `property` may rest on.
pub fn of_verdict(input: &Input, property: Property) -> Vec<String> {
    let mut assumed = input.assumed();
    let overflow = (!property.covers(Category::Overflow)).then_some("no signed overflow (see --property no-overflow)");
    let access = (!property.covers(Category::Memory)).then_some("no invalid memory access");
    let absent: Vec<_> = overflow.into_iter().chain(access).collect();
    assumed.push(match property {
        Property::Checks(_) => "an unbounded stack".to_owned(),
        _ => format!("{}, and an unbounded stack", absent.join(", ")),
    });
    assumed.extend(of_entry_pointers(input.program(), property));
    assumed.extend(of_functions(input, [input.program().start]));
    assumed
}

/// Where accesses are not checked, a proof takes the pointers that nothing is said of to suit their use.
pub fn of_entry_pointers(program: &Program, property: Property) -> Option<String> {
    let inputs = program.function(program.start).statements().filter_map(|statement| match &statement.kind {
        StatementKind::Input { target, source, .. }
            if program.variable(*target).storage == Storage::Register(Scalar::Pointer) =>
        {
            Some(source.to_string())
        }
        _ => None,
    });
    let names = Vec::from_iter(inputs);
    let (is_checked, is_main) = (property.covers(Category::Memory), program.function(program.entry).name == "main");
    let ordered = if names.len() > 1 { "; pointers that are ordered or subtracted share an object" } else { "" };
    (!names.is_empty() && !is_checked && !is_main)
        .then(|| format!("each access through {} stays inside a live object{ordered}", alternatives(names.into_iter())))
}

/// What any statement about these functions assumes because of what they, or their callees, contain.
pub fn of_functions(input: &Input, roots: impl IntoIterator<Item = FunctionId>) -> Vec<String> {
    let program = input.program();
    let Assumptions { divisions, externals, unaliased_globals, volatile_reads, allocates } =
        Assumptions::of(program, roots);
    let place = |at: Location| format!("{}:{}", program.sources.file_of(at), at.line);
    let mut assumed = Vec::new();
    if !divisions.is_empty() && !input.options.is_check {
        assumed.push(format!("no division by zero, at {}", alternatives(divisions.into_iter().map(place))));
    }
    if !volatile_reads.is_empty() && !input.options.is_check {
        let name = |read: VolatileAccess| read.name.unwrap_or_else(|| format!("the object read at {}", place(read.at)));
        let names: BTreeSet<_> = volatile_reads.into_iter().map(name).collect();
        assumed
            .push(format!("volatile is ignored: nothing but this program changes {}", alternatives(names.into_iter())));
    }
    if allocates {
        let may_fail = input.options.malloc_may_fail;
        let outcome = if may_fail { "may return NULL" } else { "succeeds (see --malloc-may-fail)" };
        assumed.push(format!("malloc {outcome}"));
    }
    if !externals.is_empty() {
        let names = alternatives(externals.iter().map(|id| program.function(*id).name.clone()));
        assumed.push(format!("without a body, {names} may return anything and change whatever it can reach"));
        assumed.push(format!("{names} calls no function of this file by name"));
    }
    if !unaliased_globals.is_empty() {
        let names = alternatives(unaliased_globals.iter().filter_map(|id| program.variable(*id).name.clone()));
        assumed.push(format!(
            "no pointer from outside{} points at {names}, whose address this file never takes",
            pointer_parameters(program)
        ));
    }
    assumed
}

pub fn of_presumptions(Presumptions { separate, strings }: &Presumptions) -> Vec<String> {
    let names = alternatives(separate.iter().cloned());
    let separate = (!names.is_empty()).then(|| format!("the object of {names} is not written under another name"));
    strings.iter().map(|name| format!("{name} points to a string")).chain(separate).collect()
}

/// The entry's pointer parameters, as an aside.
fn pointer_parameters(program: &Program) -> String {
    let parameters = program.function(program.entry).parameters.iter().map(|id| program.variable(*id));
    let pointers = parameters.filter(|variable| variable.storage == Storage::Register(Scalar::Pointer));
    let names = alternatives(pointers.filter_map(|variable| variable.name.clone()));
    if names.is_empty() { names } else { format!(", such as {names},") }
}

fn alternatives(items: impl Iterator<Item = String>) -> String {
    let mut items: Vec<_> = items.collect();
    items.dedup();
    if items.len() > MAX_NAMED {
        let rest = items.split_off(MAX_NAMED).len();
        items.push(format!("{rest} more"));
    }
    items.join(" or ")
}
