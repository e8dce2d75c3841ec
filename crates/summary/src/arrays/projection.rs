//! Removes the unknowns from what is known of one round. The result follows from what was given.

use chora_logic::{Kind, Symbol, Term};

/// So many choices that depend on an unknown are split into their cases.
const MOST_SPLITS: usize = 3;

/// Conjuncts that share an unknown are projected together, and the others stay apart.
pub fn project(conjuncts: Vec<Term>, is_unknown: &dyn Fn(Symbol) -> bool) -> Vec<Term> {
    let mut groups: Vec<Term> = Vec::new();
    for conjunct in conjuncts {
        let unknowns = Vec::from_iter(conjunct.symbols().into_iter().filter(|symbol| is_unknown(*symbol)));
        let linked =
            Vec::from_iter(groups.extract_if(.., |group| group.mentions(&|symbol| unknowns.contains(&symbol))));
        groups.push(Term::and(linked.into_iter().chain([conjunct])));
    }
    groups.iter().flat_map(|group| by_cases(group, is_unknown, MOST_SPLITS).conjuncts()).collect()
}

fn by_cases(formula: &Term, is_unknown: &dyn Fn(Symbol) -> bool, splits: usize) -> Term {
    let has_unknown = |term: &Term| term.mentions(&|symbol| is_unknown(symbol));
    let is_open_choice = |part: &&Term| {
        matches!(part.kind(), Kind::Ite(test, ..) if test.bound_numbers().is_empty()) && has_unknown(part)
    };
    if let Some(choice) = Term::subterms([formula]).into_iter().rfind(is_open_choice).filter(|_| splits > 0) {
        let test = choice.operands()[0];
        let case = |holds: bool| {
            let decided = formula.replace(&mut |part| (part == test).then(|| Term::bool(holds)));
            by_cases(&Term::and([decided, if holds { test.clone() } else { test.negated() }]), is_unknown, splits - 1)
        };
        return Term::or([true, false].map(case));
    }
    let solution = |conjunct: &Term| {
        let Kind::Zero(difference) = conjunct.kind() else { return None };
        let mut parts = difference.linear_parts().1.into_iter().map(|(part, _)| part);
        let unknown = parts.find(|part| part.as_symbol().is_some_and(is_unknown))?;
        let value = difference.solved_for(&unknown, &Term::int(0)).filter(|value| value.bound_numbers().is_empty())?;
        Some((unknown, value))
    };
    match formula.conjuncts().iter().find_map(solution) {
        Some((unknown, value)) => {
            by_cases(&formula.replace(&mut |part| (*part == unknown).then(|| value.clone())), is_unknown, splits)
        }
        // A formula has no negation above its comparisons, so this only weakens it.
        None => formula.replace(&mut |part| {
            let is_connective = matches!(part.kind(), Kind::And(_) | Kind::Or(_));
            (!is_connective).then(|| if has_unknown(part) { Term::bool(true) } else { part.clone() })
        }),
    }
}
