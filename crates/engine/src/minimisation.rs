//! Cuts a proof down to the conjuncts that it needs, for people to read and for witnesses to carry.

use std::collections::{BTreeMap, BTreeSet};

use chora_logic::Term;
use chora_logic::prover::{Effort, Prover};
use chora_model::{Annotations, CheckId, Clause, Goal, Model, Origin, Place, Role};

/// The solver calls to spend on trying to do without single conjuncts.
const CHECK_BUDGET: u64 = 150;
const CHECKS_WITH_CELLS: u64 = 30;

type Conjunct = (Place, Term);

/// A subset of `invariants` that should still be a proof; the checker has the last word.
pub fn needed(model: &Model, clauses: &[Clause], invariants: &Annotations) -> Option<Annotations> {
    let mut kept = used(clauses, invariants, |_| true)?;
    let mut conjuncts: Vec<_> = kept.iter().map(|(place, formula)| (place, formula.clone())).collect();
    // Doing without a fact about cells is slow to refute.
    let budget =
        if conjuncts.iter().any(|(_, formula)| formula.has_cells()) { CHECKS_WITH_CELLS } else { CHECK_BUDGET };
    conjuncts.retain(|(_, formula)| !formula.has_cells());
    let has_folds =
        kept.iter().any(|(_, formula)| Term::subterms([formula]).iter().any(|part| part.as_fold().is_some()));
    if conjuncts.len() as u64 > budget || has_folds {
        return Some(kept);
    }
    // Ghosts have no name in C, so conjuncts with them go first; then the large ones.
    let has_ghost = |formula: &Term| {
        let is_ghost = |role| matches!(role, Role::Height | Role::LeafDepth | Role::Rounds | Role::AtLoopEntry(_));
        formula.symbols().iter().any(|symbol| is_ghost(model.variable(*symbol).role))
    };
    conjuncts.sort_by_key(|(_, formula)| std::cmp::Reverse((has_ghost(formula), formula.size())));
    let mut prover = Prover::new(Effort::Quick);
    for (place, formula) in conjuncts {
        if prover.checks() > budget {
            break;
        }
        let mut fewer = kept.clone();
        fewer.retain_at(place, |other| *other != formula);
        let mut affected = clauses.iter().filter(|clause| clause.premises.iter().any(|p| p.instance.place == place));
        if affected.all(|clause| prover.prove_all(&clause.hypotheses(&fewer), &clause.goals(&fewer))) {
            kept = fewer;
        }
    }
    Some(kept)
}

/// The conjuncts in the unsatisfiable cores of the claimed checks, and in turn in the cores of those conjuncts.
pub fn used(clauses: &[Clause], invariants: &Annotations, is_claimed: impl Fn(CheckId) -> bool) -> Option<Annotations> {
    let mut establishing = BTreeMap::<Place, Vec<&Clause>>::new();
    let mut pending = Vec::new();
    for clause in clauses {
        match &clause.goal {
            Goal::Establish(instance) => establishing.entry(instance.place).or_default().push(clause),
            Goal::Check(check, condition) if is_claimed(*check) => pending.push((clause, vec![condition.clone()])),
            Goal::Check(..) => {}
        }
    }
    let mut provers = [Effort::Quick, Effort::Thorough].map(Prover::new);
    let mut used = Annotations::default();
    while let Some((clause, goals)) = pending.pop() {
        let so_far = clause.hypotheses_for(&used, &goals);
        if so_far.iter().chain(&goals).all(Term::is_linear) && provers[0].prove_all(&so_far, &goals) {
            continue;
        }
        let mut found = BTreeMap::<Place, Vec<Term>>::new();
        for (place, formula) in provers.iter_mut().find_map(|prover| core(prover, clause, invariants, &goals))? {
            if !used.at(place).contains(&formula) {
                used.add(place, &formula);
                found.entry(place).or_default().push(formula);
            }
        }
        for (place, formulas) in found {
            for clause in establishing.get(&place).into_iter().flatten() {
                let Goal::Establish(instance) = &clause.goal else { continue };
                pending.push((clause, formulas.iter().map(|formula| instance.of(formula)).collect()));
            }
        }
    }
    Some(used)
}

fn core(prover: &mut Prover, clause: &Clause, invariants: &Annotations, goals: &[Term]) -> Option<BTreeSet<Conjunct>> {
    let (hypotheses, origins): (Vec<_>, Vec<_>) = clause.hypotheses_with_origins(invariants, goals).into_iter().unzip();
    let conjunct = |index: usize| match &origins[index] {
        Origin::Premise(premise, at, _) => {
            Some((premise.instance.place, invariants.at(premise.instance.place)[*at].clone()))
        }
        Origin::Range | Origin::Constraint | Origin::Fold | Origin::Function => None,
    };
    Some(prover.core(&hypotheses, goals)?.into_iter().filter_map(conjunct).collect())
}
