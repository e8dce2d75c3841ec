//! The certificate of `chora bounds`: the invariants, the obligations of each step of the derivations, and an index
//! of those steps.

use std::rc::Rc;

use super::obligations::Writer;
use super::script::{Draft, Lemmas, Script};
use crate::clauses::NamedClauses;
use chora_checker::cost::{Conclusion, Confirmed, Derivation, Obligation, Quantity, Side, Unit};
use chora_logic::Term;
use chora_logic::prover::{Effort, Prover};
use chora_model::{CheckKind, Goal, Place};
use chora_program::Program;

/// The files, and a line for each step that says what it concludes from which of them.
pub fn of(program: &Program, proofs: &[Confirmed]) -> (Vec<Script>, Vec<String>) {
    let (mut goals, mut lemmas, mut lines) = (Vec::new(), Lemmas::default(), Vec::new());
    let mut steps: Vec<&Rc<Derivation>> = Vec::new();
    let is_first_with_its_facts =
        |(index, proof): &(usize, &Confirmed)| !proofs[..*index].iter().any(|p| Rc::ptr_eq(p.facts(), proof.facts()));
    for (_, first) in proofs.iter().enumerate().filter(is_first_with_its_facts) {
        let named = NamedClauses::of(program, first.model());
        let prover = Prover::new(Effort::Thorough);
        let mut writer = Writer { named: &named, annotations: first.facts(), prover, goals, lemmas };
        for clause in &named.clauses {
            // The bounds say nothing of a run that fails an assertion, so only what is not modelled must be excluded.
            let is_assertion = |check: usize| !matches!(named.model.checks[check].kind, CheckKind::Unsupported(_));
            if !matches!(clause.goal, Goal::Check(check, _) if is_assertion(check.index())) {
                writer.clause(clause);
            }
        }
        let sharing = proofs.iter().filter(|proof| Rc::ptr_eq(proof.facts(), first.facts()));
        for step in sharing.flat_map(|proof| proof.derivation().steps()) {
            let number = |step: &Rc<Derivation>| steps.iter().position(|known| Rc::ptr_eq(known, step));
            if number(step).is_some() {
                continue;
            }
            let premises = step.premises.iter().filter_map(number).map(|number| format!("step {}", number + 1));
            let mut sources: Vec<_> = premises.collect();
            steps.push(step);
            for obligation in &step.obligations {
                writer.obligation(obligation, steps.len());
                sources.extend(writer.goals.last().map(|goal| goal.name.clone()));
            }
            let from = if sources.is_empty() { String::new() } else { format!(", from {}", sources.join(", ")) };
            lines.push(format!("step {}  By the rule \"{}\"{from}: {}.", steps.len(), step.rule, text(&named, step)));
        }
        (goals, lemmas) = (writer.goals, writer.lemmas);
    }
    (goals.into_iter().chain(lemmas.scripts).collect(), lines)
}

impl Writer<'_> {
    fn obligation(&mut self, Obligation { claim, given, goal }: &Obligation, step: usize) {
        let (mut draft, named, hypotheses) = (Draft::default(), self.named, given.conjuncts());
        let names = |symbol| named.name(symbol);
        let explanations = self.prover.explain(&hypotheses, &goal.conjuncts());
        for (index, hypothesis) in hypotheses.iter().enumerate() {
            if explanations.iter().any(|used| used.as_ref().is_none_or(|used| used.hypotheses.contains(&index))) {
                let formula = draft.printer.term(hypothesis, &names);
                draft.assume("on the path, or by an invariant", &formula);
            }
        }
        for lemma in explanations.iter().flatten().flat_map(|explanation| &explanation.lemmas) {
            self.lemmas.assume(&mut draft, lemma, &names);
        }
        let goal = draft.printer.term(goal, &names);
        self.conclude(draft, &format!("{claim} (step {step})"), &goal);
    }
}

fn text(named: &NamedClauses, step: &Derivation) -> String {
    let term = |term: &Term| named.model.text(term);
    let bound = |bound| chora_cost::bound_text(bound, &term);
    let site = |unit: &Unit| match *unit {
        Unit::Procedure(id) => named.site(Place::Pre(id)),
        Unit::Loop(id) => named.site(Place::Loop(id)),
    };
    let subject = |quantity: &Quantity| match quantity {
        Quantity::Run => "the cost of the run".to_owned(),
        Quantity::Cost(unit) => format!("the cost of {}", site(unit)),
        Quantity::Rounds(id) => format!("the number of rounds of {}", site(&Unit::Loop(*id))),
    };
    match &step.conclusion {
        Conclusion::Covers(quantity) => format!("no execution is left out of {}", subject(quantity)),
        Conclusion::Bounded(quantity, Side::Upper, most) => format!("{} is at most {}", subject(quantity), bound(most)),
        Conclusion::Bounded(quantity, Side::Lower, least) => {
            format!("{} is at least {}", subject(quantity), bound(least))
        }
        Conclusion::Count(unit, most) => {
            format!("some paths of {} are taken at most {} times", site(unit), bound(most))
        }
        Conclusion::Size(unit, most) => format!("a value in {} is at most {}", site(unit), bound(most)),
        Conclusion::Ends(units) => format!("these end: {}", Vec::from_iter(units.iter().map(site)).join(", ")),
        Conclusion::Starts(formula) => format!("every run starts with {}", term(formula)),
        Conclusion::Needs(formula) => format!("every run that ends normally starts with {}", term(formula)),
    }
}
