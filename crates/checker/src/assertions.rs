//! What is known of each assertion, also when the property as a whole is not proved.

use std::collections::BTreeSet;
use std::rc::Rc;

use chora_logic::prover::Effort;
use chora_model::{Annotations, CheckId, Model};
use chora_program::Location;

use crate::certificate::check_clauses;
use crate::{Question, Refusal, Verdict};

/// A place where the property can be violated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Assertion {
    pub at: Location,
    pub status: Status,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Proved,
    Failed,
    Open,
}

/// The checks of one model that inductive annotations have been shown to exclude.
#[derive(Debug, Default)]
pub struct PartialProof {
    model: Option<Rc<Model>>,
    excluded: BTreeSet<CheckId>,
}

impl PartialProof {
    /// Adds `checks`, if `annotations` are inductive and exclude them. What it knew of another question is dropped.
    pub fn extend(
        &mut self,
        question: &Question,
        annotations: &Annotations,
        checks: &BTreeSet<CheckId>,
    ) -> Result<(), Refusal> {
        let is_claimed = |check| checks.contains(&check);
        check_clauses(question.model(), question.clauses(), annotations, is_claimed, Effort::Thorough)?;
        if !self.is_about(question) {
            *self = Self { model: Some(question.model().clone()), excluded: BTreeSet::new() };
        }
        self.excluded.extend(checks);
        Ok(())
    }

    pub fn excluded(&self) -> &BTreeSet<CheckId> {
        &self.excluded
    }

    fn is_about(&self, question: &Question) -> bool {
        self.model.as_ref().is_some_and(|model| model.is_derived_from(question.model()))
    }
}

pub(crate) fn statuses(question: &Question, verdict: &Verdict, partial: &PartialProof) -> Vec<Assertion> {
    let checks = || question.model().checks.iter().enumerate();
    let is_excluded = |index| partial.is_about(question) && partial.excluded.contains(&CheckId::new(index));
    // The model ends a run at what it cannot model, so nothing is proved while a run may get there.
    let covers_all_runs = checks().all(|(index, check)| check.kind.is_assertion() || is_excluded(index));
    let is_proved = |index| matches!(verdict, Verdict::True(_)) || covers_all_runs && is_excluded(index);
    let mut assertions: Vec<_> = checks()
        .filter(|(_, check)| check.kind.is_assertion())
        .map(|(index, check)| Assertion {
            at: check.at,
            status: if is_proved(index) { Status::Proved } else { Status::Open },
        })
        .collect();
    assertions.sort_by_key(|assertion| assertion.at);
    if let Verdict::False(run) = verdict {
        // An error inside a wrapper such as `__VERIFIER_assert` is the assertion of the wrapper's call.
        let calls = run.stack().iter().flat_map(|fold| &fold.calls).rev().map(|call| call.at);
        let mut places = [run.violation().at()].into_iter().chain(calls);
        if let Some(index) = places.find_map(|at| assertions.iter().position(|assertion| assertion.at == at)) {
            assertions[index].status = Status::Failed;
        }
    }
    assertions
}
