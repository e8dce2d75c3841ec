//! The search for a closed recurrent set: Houdini over simple facts that hold at the end of a long run.

use std::collections::BTreeSet;

use chora_explore::unrolled::{
    Comparand, Fact, Limits, RecurrentSet, RecurrentSetChecker, Relation, Round, SetRefusal, Stem,
};
use chora_program::{CallGraph, ExprKind, Function, Program, StatementKind};

/// How many of a function's constants are tried as bounds, and how many values as the input that is read forever.
const CONSTANTS: usize = 24;
const REPEATED_INPUTS: usize = 6;

/// Looks for a closed set around a state that is deeper than the limits allow.
pub fn find_recurrent_set(program: &Program, limits: Limits) -> Option<RecurrentSet> {
    let (mut checker, calls) = (RecurrentSetChecker::new(program, limits), CallGraph::of(program));
    (0..checker.stems().len()).find_map(|index| {
        let stem = &checker.stems()[index];
        let constants = constants_of(program.function(stem.function()));
        let functions = calls.reachable_from(stem.function()).into_iter().map(|id| program.function(id));
        let mut statements = functions.flat_map(Function::statements);
        let reads_input = statements.any(|statement| matches!(statement.kind, StatementKind::Input { .. }));
        let inputs = if reads_input { repeated_inputs(stem, &constants) } else { vec![0] };
        inputs.into_iter().find_map(|input| closed_set(&mut checker.round(index, input)?, &constants))
    })
}

/// 0 and 1, then the function's constants and their neighbours, small ones first.
fn constants_of(function: &Function) -> Vec<i128> {
    let mut constants = BTreeSet::from([0, 1]);
    for expression in function.expressions() {
        expression.walk(&mut |part| {
            if let ExprKind::Int(value) = part.kind {
                constants.extend([value - 1, value, value + 1]);
            }
        });
    }
    let mut constants = Vec::from_iter(constants);
    constants.sort_by_key(|constant| (constant.abs(), *constant < 0));
    constants.truncate(CONSTANTS);
    constants
}

/// The inputs that kept the stem going are the likeliest to do so again.
fn repeated_inputs(stem: &Stem, constants: &[i128]) -> Vec<i128> {
    let latest = stem.inputs().iter().rev().filter_map(|input| input.value().as_int());
    let inputs = [0].into_iter().chain(latest.take(3)).chain(constants.iter().copied());
    let mut seen = BTreeSet::new();
    inputs.filter(|input| seen.insert(*input)).take(REPEATED_INPUTS).collect()
}

fn closed_set(round: &mut Round, constants: &[i128]) -> Option<RecurrentSet> {
    let quantities = round.stem().quantities();
    let mut facts = candidates(round, constants);
    facts.retain(|fact| fact.holds(quantities, round.stem().values()));
    let mut set = loop {
        let values = match round.check(&facts) {
            Ok(set) => break set,
            Err(SetRefusal::NotInductive(values)) => values,
            Err(SetRefusal::Other) => return None,
        };
        let count = facts.len();
        facts.retain(|fact| fact.holds(quantities, &values));
        if facts.len() == count {
            return None;
        }
    };
    // The report is easier to read without the facts that are not needed. They are dropped in halving batches.
    let mut batch = facts.len();
    while batch > 0 {
        for start in (0..facts.len()).step_by(batch).rev() {
            let fewer = [&facts[..start], &facts[facts.len().min(start + batch)..]].concat();
            if let Ok(larger) = round.check(&fewer) {
                (facts, set) = (fewer, larger);
            }
        }
        batch /= 2;
    }
    Some(set)
}

/// Relates each quantity that varies to its first value, to the others of its type and to the constants.
fn candidates(round: &Round, constants: &[i128]) -> Vec<Fact> {
    use Relation::*;
    let (quantities, first, varying) = (round.stem().quantities(), round.stem().values(), round.varying());
    let mut facts = Vec::new();
    for &at in varying {
        let (ty, own) = (quantities[at].ty, Comparand::Constant(first[at]));
        facts.extend((1..ty.bits.min(9)).map(|count| Fact(at, SameLowBits(count), own)));
        let peers = (0..quantities.len()).filter(|other| *other < at || !varying.contains(other));
        for other in peers.filter(|&other| quantities[other].ty == ty).map(Comparand::Quantity) {
            let relations = [NotEqual, AtMost, AtLeast, OtherParity, SameLowBits(1), SameLowBits(2), Equal];
            facts.extend(relations.map(|relation| Fact(at, relation, other)));
        }
        for bound in constants.iter().chain([&first[at]]).copied().map(Comparand::Constant) {
            facts.extend([Equal, AtMost, AtLeast, NotEqual].map(|relation| Fact(at, relation, bound)));
        }
    }
    facts
}

#[cfg(test)]
mod tests {
    use super::*;
    use chora_frontend::program_of;

    const LIMITS: Limits = Limits { depth: 2, work: 200_000, effort: 400_000 };

    #[test]
    fn the_offset_of_a_pointer_is_not_its_address() {
        for main in [
            "unsigned long u = (unsigned long)&g; for (unsigned i = 0; u == 0 || i < 99999; i++);",
            "unsigned long u = 0; for (unsigned i = 0; u == 0; i++) if (i == 99999) u = (unsigned long)&g;",
        ] {
            let program = program_of(&format!("int g; int main() {{ {main} }}"));
            assert!(find_recurrent_set(&program, LIMITS).is_none(), "{main}");
        }
    }

    #[test]
    fn the_checker_accepts_only_a_closed_set_around_the_stem() {
        let program = program_of("int main() { for (unsigned u = 1; u != 0 && u != 2; u += 4); }");
        let mut checker = RecurrentSetChecker::new(&program, LIMITS);
        let mut round = checker.round(0, 0).unwrap();
        let (u, first) = (round.varying()[0], round.stem().values()[round.varying()[0]]);
        let mut check = |relation, constant| round.check(&[Fact(u, relation, Comparand::Constant(constant))]);
        assert!(check(Relation::SameLowBits(2), 1).is_ok());
        // This set is closed, but the run is not in it.
        assert!(matches!(check(Relation::SameLowBits(2), 3), Err(SetRefusal::Other)));
        assert!(matches!(check(Relation::AtMost, u32::MAX.into()), Err(SetRefusal::Other)));
        assert!(matches!(check(Relation::Equal, first), Err(SetRefusal::NotInductive(next)) if next[u] == first + 4));
    }
}
