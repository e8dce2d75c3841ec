//! The check of a proof by k-induction. A step is good if it is not bad, and the lemmas hold before it.
//!
//! ```text
//! the first k steps of every run are good      from any state, a step that follows k good ones is good
//! ────────────────────────────────────────────────────────────────────────────────────────────────────
//!                                   no run takes a bad step
//! ```

use super::system::{Step, TransitionSystem};
use super::{Limits, MOST_WORK, Method, Unrolled};
use chora_logic::bits::{Bits, Circuit, Decider, Decision, Substitution};

/// That one bit of a term of the system's circuit has a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Condition {
    pub term: Bits,
    pub bit: u32,
    pub is_set: bool,
}

pub enum Induction {
    Proved(Unrolled),
    /// The last of these first steps of a run, or an earlier one, is not good.
    FailsAtStart(Vec<Step>),
    NotInductive,
    OverBudget,
}

impl TransitionSystem<'_> {
    /// k is the limits' depth. Each lemma says that its conditions never hold together. Also gives what was spent.
    pub fn check_induction(&self, lemmas: &[Vec<Condition>], limits: Limits) -> (Induction, Limits) {
        let (mut circuit, mut decider) = (Circuit::default(), Decider::new(limits.effort));
        circuit.allow(limits.work.min(MOST_WORK));
        let mut check = || {
            let (_, mut good) = self.steps(&mut circuit, lemmas, None, limits.depth + 1)?;
            let last = good.pop()?;
            good.push(circuit.not(last));
            let escapes = circuit.all(good);
            match decider.decide(&circuit, escapes, u64::MAX) {
                Decision::Unsatisfiable => {}
                Decision::Satisfiable => return Some(Induction::NotInductive),
                Decision::Unknown => return None,
            }
            let (steps, good) = self.steps(&mut circuit, lemmas, Some(self.location.now.like(0)), limits.depth)?;
            let holds = circuit.all(good);
            let fails = circuit.not(holds);
            match decider.decide(&circuit, fails, u64::MAX) {
                Decision::Unsatisfiable => {
                    Some(Induction::Proved(self.proof(Method::Induction { depth: limits.depth, lemmas: lemmas.len() })))
                }
                Decision::Satisfiable => Some(Induction::FailsAtStart(
                    steps.iter().map(|step| step.free_values(&circuit, decider.model())).collect(),
                )),
                Decision::Unknown => None,
            }
        };
        let induction = check().unwrap_or(Induction::OverBudget);
        (induction, Limits { work: circuit.work(), effort: limits.effort - decider.effort_left(), ..limits })
    }

    /// `count` steps in a row from any state, or from any at the `start` location, and that each is good.
    fn steps(
        &self,
        circuit: &mut Circuit,
        lemmas: &[Vec<Condition>],
        start: Option<Bits>,
        count: u32,
    ) -> Option<(Vec<Substitution<'_>>, Vec<Bits>)> {
        let (mut steps, mut good) = (Vec::<Substitution>::new(), Vec::new());
        for _ in 0..count {
            let state: Vec<_> = match steps.last_mut() {
                Some(last) => self.latches().map(|latch| (latch.now, last.apply(circuit, latch.next))).collect(),
                None => start.map(|start| (self.location.now, start)).into_iter().collect(),
            };
            let mut step = Substitution::new(&self.circuit, state);
            let mut fails = step.apply(circuit, self.bad);
            for lemma in lemmas {
                let together = lemma.iter().fold(Bits::TRUE, |together, condition| {
                    let word = step.apply(circuit, condition.term);
                    let bit = circuit.extract(word, condition.bit, 1);
                    let holds = circuit.equal(bit, Bits::truth(condition.is_set));
                    circuit.and(together, holds)
                });
                fails = circuit.or(fails, together);
            }
            good.push(circuit.not(fails));
            steps.push(step);
            (!circuit.is_exhausted()).then_some(())?;
        }
        Some((steps, good))
    }
}
