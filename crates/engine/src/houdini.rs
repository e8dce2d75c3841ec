//! Houdini: drops candidates until those that are left are inductive together.

use std::collections::{BTreeMap, BTreeSet};

use super::monitor::{Event, Failure, Fate, Monitor};
use chora_logic::Term;
use chora_logic::prover::{Assignment, Effort, Outcome, Prover};
use chora_model::{Annotations, Clause, Goal, Instance, Place};

/// The solver calls that one search may make, besides some for each clause.
const CHECK_BUDGET: u64 = 6_000;
const CHECKS_PER_CLAUSE: u64 = 100;
/// How many counterexamples to induction one search remembers.
const MOST_REFUTED: usize = 2_000;

pub struct Houdini<'a> {
    pub clauses: &'a [Clause],
    pub effort: Effort,
    /// In solver calls.
    pub budget: u64,
    pub monitor: &'a dyn Monitor,
}

/// Trying the linear candidates, or the others, on one clause. The cheapest tasks are the least and go first, so a
/// costly goal is not proved anew each time that a cheap candidate falls.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Task {
    is_nonlinear: bool,
    premises: usize,
    index: usize,
}

/// What became of the candidates.
#[derive(Default)]
pub struct Sifted {
    /// With those that were known to be.
    pub inductive: Annotations,
    /// Those that were neither dropped nor confirmed when the budget ran out.
    pub unsettled: Annotations,
    pub refuted: Vec<Refuted>,
}

/// A candidate, and the state in which a clause arrives at its place and breaks it.
pub struct Refuted {
    pub place: Place,
    pub formula: Term,
    pub state: Assignment,
}

/// `known`, which must be inductive, with those of `candidates` that are shown to be inductive along with it.
pub fn inductive_subset(
    clauses: &[Clause],
    known: &Annotations,
    candidates: &Annotations,
    effort: Effort,
) -> Annotations {
    Houdini { effort, ..Houdini::of(clauses) }.sift(known, candidates).inductive
}

impl<'a> Houdini<'a> {
    pub fn of(clauses: &'a [Clause]) -> Self {
        let budget = CHECK_BUDGET + CHECKS_PER_CLAUSE * clauses.len() as u64;
        Self { clauses, effort: Effort::Quick, budget, monitor: &() }
    }

    /// `known` must be inductive.
    pub fn sift(&self, known: &Annotations, candidates: &Annotations) -> Sifted {
        let mut kept = known.clone();
        kept.extend(candidates);
        // For each place, the tasks that rely on it.
        let mut relying = BTreeMap::<Place, Vec<Task>>::new();
        let mut pending = BTreeSet::new();
        for (index, clause) in self.clauses.iter().enumerate() {
            let Goal::Establish(Instance { place, .. }) = clause.goal else { continue };
            let premises = clause.premises.len();
            let task = |formula: &Term| Task { is_nonlinear: !formula.is_linear(), premises, index };
            let tasks: BTreeSet<_> = kept.at(place)[known.at(place).len()..].iter().map(task).collect();
            pending.extend(&tasks);
            for premise in &clause.premises {
                relying.entry(premise.instance.place).or_default().extend(&tasks);
            }
        }
        let (mut prover, mut sifted) = (Prover::new(self.effort), Sifted::default());
        while prover.checks() <= self.budget
            && let Some(Task { is_nonlinear, index, .. }) = pending.pop_first()
        {
            let clause = &self.clauses[index];
            let Goal::Establish(instance @ Instance { place, .. }) = &clause.goal else { continue };
            let mut open = kept.at(*place)[known.at(*place).len()..].to_vec();
            open.retain(|formula| formula.is_linear() != is_nonlinear);
            if open.is_empty() {
                continue;
            }
            open.iter().for_each(|formula| self.tell(*place, formula, Fate::Asked));
            let goals: Vec<_> = open.iter().map(|formula| instance.of(formula)).collect();
            let mut fallen = Vec::new();
            for (formula, outcome) in open.iter().zip(clause.prove_each(&mut prover, &kept, &goals)) {
                let counterexample = match &outcome {
                    Outcome::Proved => continue,
                    Outcome::Refuted(point) => Some(&**point),
                    Outcome::Unknown => None,
                };
                self.tell(*place, formula, Fate::NotInductive(Failure { clause, counterexample }));
                if let Some(point) = counterexample.filter(|_| sifted.refuted.len() < MOST_REFUTED) {
                    let state = state_at(instance, formula, point);
                    sifted.refuted.push(Refuted { place: *place, formula: formula.clone(), state });
                }
                fallen.push(formula.clone());
            }
            if !fallen.is_empty() {
                kept.retain_at(*place, |formula| !fallen.contains(formula));
                pending.extend(relying.get(place).into_iter().flatten());
            }
        }

        // The candidates of a place stand if every clause that establishes it has been proved, from places whose
        // candidates stand.
        let mut in_doubt = BTreeSet::new();
        while let Some(Task { index, .. }) = pending.pop_first() {
            if let Goal::Establish(Instance { place, .. }) = &self.clauses[index].goal
                && kept.at(*place).len() > known.at(*place).len()
                && in_doubt.insert(*place)
            {
                pending.extend(relying.get(place).into_iter().flatten());
            }
        }
        sifted.inductive = known.clone();
        for (place, formula) in kept.iter().filter(|(place, formula)| !known.at(*place).contains(formula)) {
            if in_doubt.contains(&place) {
                sifted.unsettled.add(place, formula);
            } else {
                self.tell(place, formula, Fate::Inductive);
                sifted.inductive.add(place, formula);
            }
        }
        if !in_doubt.is_empty() {
            self.monitor.notice(Event::Unsettled(sifted.unsettled.iter().count()));
        }
        sifted
    }

    fn tell(&self, place: Place, formula: &Term, fate: Fate) {
        self.monitor.notice(Event::Candidate { place, formula, fate });
    }
}

/// The values that the formula's variables have in the instance, at a point of the clause.
fn state_at(instance: &Instance, formula: &Term, point: &Assignment) -> Assignment {
    let value = |symbol| instance.values.get(&symbol)?.evaluate(&|other| point.get(&other).cloned());
    formula.symbols().into_iter().filter_map(|symbol| Some((symbol, value(symbol)?))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Context, plain_guesses};
    use chora_frontend::program_of;
    use chora_program::Property;

    #[test]
    fn a_spent_budget_keeps_what_is_settled_and_loses_no_invariant() {
        let program = program_of(
            "int any(void); int down(int n) { return n <= 0 ? 0 : down(n - 1) + 1; }
            int main() { int i = 0, j = 9; while (i < j) i++, j--; while (any()) j -= down(i); return i < j ? 0 : any(); }",
        );
        let context = Context::new(&program, Property::UnreachCall);
        let (clauses, none) = (context.clauses(), Annotations::default());
        let candidates = plain_guesses(&context.model(), &clauses);
        let count = |annotations: &Annotations| annotations.iter().count();
        let subset = |known: &Annotations, more: &Annotations| inductive_subset(&clauses, known, more, Effort::Quick);
        let all = count(&subset(&none, &candidates));
        let mut has_kept_a_part = false;
        for budget in 0..40 {
            let sifted = Houdini { budget, ..Houdini::of(&clauses) }.sift(&none, &candidates);
            assert_eq!(count(&subset(&none, &sifted.inductive)), count(&sifted.inductive));
            assert_eq!(count(&subset(&sifted.inductive, &sifted.unsettled)), all);
            has_kept_a_part |= (1..all).contains(&count(&sifted.inductive));
        }
        assert!(has_kept_a_part);
    }
}
