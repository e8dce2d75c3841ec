//! What is known of each assertion, also when the property as a whole is not proved.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use chora_logic::prover::Effort;
use chora_model::{Annotations, CheckId, Model};
use chora_program::{Category, Check, Location};

use crate::certificate::check_clauses;
use crate::{Question, Refusal, Verdict};

/// A place where the property can be violated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Assertion {
    pub at: Location,
    pub category: Category,
    pub status: Status,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Proved,
    Failed,
    Open,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Failed => "failed",
            Self::Open => "open",
        }
    }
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
    let (program, property) = (question.program(), question.property());
    let checks = || question.model().checks.iter().enumerate();
    let is_excluded = |index| partial.is_about(question) && partial.excluded.contains(&CheckId::new(index));
    // The model ends a run at what it cannot model, so nothing is proved while a run may get there.
    let covers_all_runs = checks().all(|(index, check)| check.kind.is_assertion() || is_excluded(index));
    // The model has no check where the types, or the lack of a path, rule out the fault.
    let listed = if property.concerns_memory() { program.checks(property) } else { BTreeSet::new() };
    let mut are_excluded: BTreeMap<_, _> = listed.into_iter().map(|check| (check, true)).collect();
    for (index, check) in checks() {
        if let Some(category) = check.kind.category() {
            *are_excluded.entry(Check { at: check.at, category }).or_insert(true) &= is_excluded(index);
        }
    }
    let status = |is_excluded: bool| match verdict {
        Verdict::True(_) => Status::Proved,
        _ if covers_all_runs && is_excluded => Status::Proved,
        _ => Status::Open,
    };
    let mut statuses: BTreeMap<_, _> = are_excluded.into_iter().map(|(check, known)| (check, status(known))).collect();
    if let Verdict::False(run) = verdict
        && let Some(failed) = run.check()
    {
        // An error inside a wrapper such as `__VERIFIER_assert` is the assertion of the wrapper's call.
        let calls = run.stack().iter().flat_map(|fold| &fold.calls).rev().map(|call| Check { at: call.at, ..failed });
        let mut places = [failed].into_iter().chain(calls.filter(|_| !property.concerns_memory()));
        statuses.insert(places.find(|check| statuses.contains_key(check)).unwrap_or(failed), Status::Failed);
    }
    statuses.into_iter().map(|(Check { at, category }, status)| Assertion { at, category, status }).collect()
}
