//! Derivations, and the check that makes one a proof.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::{Bound, Side, System, Unit};
use crate::certificate::check_clauses;
use chora_logic::Term;
use chora_logic::prover::{Effort, Prover};
use chora_model::{Annotations, CheckKind, LoopId, Model};

/// That `given` implies `goal`, for all values of their symbols.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Obligation {
    pub claim: &'static str,
    pub given: Term,
    pub goal: Term,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quantity {
    /// The cost of the whole run.
    Run,
    /// What one execution adds to the cost. A loop's leaves out its calls into its own component.
    Cost(Unit),
    /// The rounds that one execution of a loop completes.
    Rounds(LoopId),
}

/// Each bound is over the variables of the unit when it starts.
#[derive(Clone, Debug)]
pub enum Conclusion {
    /// The cases or transitions leave out no execution.
    Covers(Quantity),
    Bounded(Quantity, Side, Bound),
    /// How often some transitions are taken together.
    Count(Unit, Bound),
    /// How large some value is.
    Size(Unit, Bound),
    Ends(Vec<Unit>),
    /// A formula over the entry's inputs, which holds on every run.
    Starts(Term),
    /// A formula over the entry's inputs, which holds on every run that ends normally.
    Needs(Term),
}

/// The conclusion holds if the obligations do, and the conclusions of the premises.
#[derive(Debug)]
pub struct Derivation {
    pub rule: &'static str,
    pub conclusion: Conclusion,
    pub obligations: Vec<Obligation>,
    pub premises: Vec<Rc<Derivation>>,
    /// That of the system whose facts the obligations assume.
    origin: Rc<()>,
}

/// A derivation of a bound on a quantity.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub(super) quantity: Quantity,
    pub(super) side: Side,
    bound: Bound,
    derivation: Rc<Derivation>,
}

/// A derivation whose obligations have been proved, under facts that are inductive in the model.
#[derive(Clone)]
pub struct Confirmed {
    derivation: Rc<Derivation>,
    model: Rc<Model>,
    facts: Rc<Annotations>,
}

/// What a system has had proved so far.
#[derive(Default)]
pub(super) struct Proved {
    are_facts_inductive: Option<bool>,
    obligations: FxHashSet<Obligation>,
}

/// One application of a rule, while it is put together.
#[derive(Default)]
pub(super) struct Draft {
    obligations: Vec<Obligation>,
    premises: Vec<Rc<Derivation>>,
}

impl Draft {
    pub fn from(premise: &Rc<Derivation>) -> Self {
        Self { obligations: vec![], premises: vec![premise.clone()] }
    }

    pub fn require(&mut self, claim: &'static str, given: &Term, goal: Term) {
        let obligation = Obligation { claim, given: given.clone(), goal };
        if !obligation.goal.is_true() && !given.is_false() && !self.obligations.contains(&obligation) {
            self.obligations.push(obligation);
        }
    }

    pub fn rely_on(&mut self, premise: &Rc<Derivation>) {
        if !self.premises.iter().any(|known| Rc::ptr_eq(known, premise)) {
            self.premises.push(premise.clone());
        }
    }

    pub fn conclude(self, origin: &Rc<()>, rule: &'static str, conclusion: Conclusion) -> Rc<Derivation> {
        let Self { obligations, premises } = self;
        Rc::new(Derivation { rule, conclusion, obligations, premises, origin: origin.clone() })
    }

    pub fn estimate(self, origin: &Rc<()>, rule: &'static str, of: (Quantity, Side), bound: Bound) -> Estimate {
        let (quantity, side) = of;
        let derivation = self.conclude(origin, rule, Conclusion::Bounded(quantity, side, bound.clone()));
        Estimate { quantity, side, bound, derivation }
    }
}

impl Derivation {
    /// It and all that it rests on, each after its premises.
    pub fn steps(self: &Rc<Self>) -> Vec<&Rc<Self>> {
        let (mut steps, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![(self, false)]);
        while let Some((step, is_ready)) = pending.pop() {
            if is_ready {
                steps.push(step);
            } else if seen.insert(Rc::as_ptr(step)) {
                pending.push((step, true));
                pending.extend(step.premises.iter().rev().map(|premise| (premise, false)));
            }
        }
        steps
    }
}

impl Estimate {
    pub fn bound(&self) -> &Bound {
        &self.bound
    }

    pub fn derivation(&self) -> &Rc<Derivation> {
        &self.derivation
    }
}

impl Confirmed {
    pub fn derivation(&self) -> &Rc<Derivation> {
        &self.derivation
    }

    /// The obligations are over the symbols of its clauses.
    pub fn model(&self) -> &Rc<Model> {
        &self.model
    }

    pub fn facts(&self) -> &Rc<Annotations> {
        &self.facts
    }

    /// The bound on the whole run, if that is what it concludes.
    pub fn bound(&self, side: Side) -> Option<&Bound> {
        match &self.derivation.conclusion {
            Conclusion::Bounded(Quantity::Run, own, bound) if *own == side => Some(bound),
            _ => None,
        }
    }

    pub fn shows_to_end(&self, unit: Unit) -> bool {
        matches!(&self.derivation.conclusion, Conclusion::Ends(units) if units.contains(&unit))
    }
}

impl std::fmt::Debug for Confirmed {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{:?}", self.derivation.conclusion)
    }
}

impl System<'_> {
    /// Proves that the facts are inductive, that no run meets what the model leaves out, and every obligation.
    /// The error says what could not be shown.
    pub fn confirm(&self, derivation: &Rc<Derivation>) -> Result<Confirmed, &'static str> {
        let (subject, mut proved) = (self.subject(), self.proved.borrow_mut());
        let is_unsupported =
            |check: chora_model::CheckId| matches!(subject.model.checks[check.index()].kind, CheckKind::Unsupported(_));
        let check = || check_clauses(&subject.model, &subject.clauses, &self.facts, is_unsupported, Effort::Thorough);
        if !*proved.are_facts_inductive.get_or_insert_with(|| check().is_ok()) {
            return Err("the invariants are inductive");
        }
        let mut prover = Prover::new(Effort::Thorough);
        for step in derivation.steps() {
            if !Rc::ptr_eq(&step.origin, &self.origin) {
                return Err("the derivation is about this program");
            }
            for obligation in &step.obligations {
                if !proved.obligations.contains(obligation) {
                    let is_proved = prover.prove_all(&obligation.given.conjuncts(), &obligation.goal.conjuncts());
                    is_proved.then_some(()).ok_or(obligation.claim)?;
                    proved.obligations.insert(obligation.clone());
                }
            }
        }
        Ok(Confirmed { derivation: derivation.clone(), model: subject.unabridged.clone(), facts: self.facts.clone() })
    }
}
