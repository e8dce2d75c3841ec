//! The proof checker: contracts and loop invariants are a proof if they are inductive and exclude every check.

use std::rc::Rc;

use chora_logic::Term;
use chora_logic::prover::{Effort, Prover};
use chora_model::{Annotations, CheckId, CheckKind, Clause, Goal, Model, Place};

/// Annotations that make every clause of the model valid, so no run violates any of its checks.
#[derive(Clone, Debug)]
pub struct Certificate {
    model: Rc<Model>,
    annotations: Annotations,
}

/// The first thing that could not be shown.
#[derive(Clone, Debug)]
pub enum Refusal {
    /// The formula mentions a symbol that means nothing at its place.
    Malformed(Place, Term),
    NotInductive(Place, Term),
    Open(CheckId),
}

impl Certificate {
    pub fn check(model: &Rc<Model>, annotations: Annotations, effort: Effort) -> Result<Self, Refusal> {
        check_clauses(model, &model.clauses(), &annotations, |_| true, effort)?;
        Ok(Self { model: model.clone(), annotations })
    }

    /// Whether the annotations, and the claims that the model asserts, hold on every run. That is no proof of the
    /// model's property.
    pub fn check_claims(model: &Model, annotations: &Annotations, effort: Effort) -> Result<(), Refusal> {
        let is_needed = |check: CheckId| match model.checks[check.index()].kind {
            // The model ends a run at what it cannot model.
            CheckKind::Claim(_) | CheckKind::Unsupported(_) => true,
            CheckKind::Error | CheckKind::Overflow | CheckKind::Fault(_) | CheckKind::Blocks => false,
        };
        check_clauses(model, &model.clauses(), annotations, is_needed, effort)
    }

    pub fn model(&self) -> &Rc<Model> {
        &self.model
    }

    pub fn annotations(&self) -> &Annotations {
        &self.annotations
    }
}

/// Shows that `annotations` are inductive, and exclude the checks that are claimed. `clauses` are those of `model`.
pub(crate) fn check_clauses(
    model: &Model,
    clauses: &[Clause],
    annotations: &Annotations,
    is_claimed: impl Fn(CheckId) -> bool,
    effort: Effort,
) -> Result<(), Refusal> {
    for (place, formula) in annotations.iter() {
        let vocabulary = model.whole_vocabulary(place);
        let has_its_sort = |unknown: &Term| unknown.as_unknown().is_some_and(|symbol| model.term(symbol) == *unknown);
        let is_known =
            formula.symbols().iter().all(|symbol| vocabulary.contains(symbol) || model.functions.has(*symbol));
        if !formula.is_formula() || !is_known || !formula.unknowns().iter().all(has_its_sort) {
            return Err(Refusal::Malformed(place, formula.clone()));
        }
    }
    let mut prover = Prover::new(effort);
    for clause in clauses {
        let goals = clause.goals(annotations);
        if goals.is_empty() || matches!(clause.goal, Goal::Check(check, _) if !is_claimed(check)) {
            continue;
        }
        let outcomes = clause.prove_each(&mut prover, annotations, &goals);
        if let Some(failed) = outcomes.iter().position(|outcome| !outcome.is_proved()) {
            return Err(match &clause.goal {
                Goal::Check(check, _) => Refusal::Open(*check),
                Goal::Establish(at) => Refusal::NotInductive(at.place, annotations.at(at.place)[failed].clone()),
            });
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use chora_frontend::program_of;
    use chora_model::Shape;
    use chora_program::Property;

    /// A model, and a proof of it in which every conjunct is needed.
    fn doubling() -> (Rc<Model>, Vec<(Place, Term)>) {
        let program = program_of(
            "int __VERIFIER_nondet_int(void); void reach_error(void);
            int twice(int n) { if (n < 0) reach_error(); return n == 0 ? 0 : twice(n - 1) + 2; }
            int main() { for (int i = 0; __VERIFIER_nondet_int(); i++) if (twice(i) != 2 * i) reach_error(); }",
        );
        let model = Model::build(&program, Property::UnreachCall, &Shape::default());
        let id = model.procedure_of(program.function_named("twice").unwrap()).unwrap();
        let (n, result) =
            (Term::from(model.procedure(id).inputs[0]), Term::from(model.procedure(id).outputs[0].at_exit));
        let proof = vec![
            (Place::Pre(id), Term::int(0).at_most(&n)),
            (Place::Post(id), result.at_most(&n.scaled(2))),
            (Place::Post(id), n.scaled(2).at_most(&result)),
            (Place::Loop(model.procedure(model.start).loops[0]), Term::int(0).at_most(&model.loops[0].live[0].into())),
        ];
        (Rc::new(model), proof)
    }

    fn check(model: &Rc<Model>, proof: &[(Place, Term)]) -> Result<Certificate, Refusal> {
        let mut annotations = Annotations::default();
        proof.iter().for_each(|(place, formula)| annotations.add(*place, formula));
        Certificate::check(model, annotations, Effort::Thorough)
    }

    #[test]
    fn refuses_a_proof_with_one_conjunct_left_out_or_made_false() {
        let (model, proof) = doubling();
        assert!(check(&model, &proof).is_ok());
        for index in 0..proof.len() {
            let stronger = proof[index].1.operands()[0].plus(1).at_most_zero();
            for replacement in [Term::bool(true), Term::bool(false), stronger] {
                let mut broken = proof.clone();
                broken[index].1 = replacement;
                assert!(check(&model, &broken).is_err(), "{broken:?}");
            }
        }
    }

    #[test]
    fn refuses_a_symbol_from_another_place() {
        let (model, mut proof) = doubling();
        proof.push((proof[0].0, proof[1].1.clone()));
        assert!(matches!(check(&model, &proof), Err(Refusal::Malformed(..))));
    }
}
