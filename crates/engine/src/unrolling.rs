//! Bounded model checking, ever deeper, until it has covered every run or found a violation.

use super::execution::Suspect;
use super::{Attempt, Context, Engine};
use chora_checker::{Evidence, Proof};
use chora_explore::Doubt;
use chora_explore::unrolled::{Conclusion, Limits, MOST_WORK, unroll, unroll_to};

/// The work and the effort of the first rounds. Each later round doubles the last of them.
const BUDGETS: [(u64, u64); 4] = [(60_000, 60_000), (400_000, 500_000), (1_500_000, 1_500_000), (3_000_000, 3_000_000)];
/// With this much effort, every formula that fits in memory is given to the solver.
const AMPLE_EFFORT: u64 = 1 << 26;

pub struct Unrolling {
    /// The depth to try next.
    depth: u32,
    /// The greatest depth that is known to hold no violation, and what that took.
    cleared: Option<Limits>,
    too_shallow: Option<Doubt>,
    unconfirmed: Option<Doubt>,
}

impl Default for Unrolling {
    fn default() -> Self {
        Self { depth: 1, cleared: None, too_shallow: None, unconfirmed: None }
    }
}

impl Engine for Unrolling {
    fn attempt(&mut self, context: &mut Context, round: u32) -> Attempt {
        let (work, effort) = budgets(round);
        let mut limits = Limits { depth: self.depth, work, effort };
        loop {
            let bound = context.depth_bound.map_or(u32::MAX, |(bound, _)| bound);
            self.depth = self.depth.min(bound);
            limits.depth = self.depth;
            let unrolling =
                if self.depth == bound { unroll_to } else { unroll }(context.program, context.property, limits);
            for inputs in unrolling.faulty_inputs {
                Suspect { fault: None, inputs }.add_to(&mut context.suspects);
            }
            self.unconfirmed = self.unconfirmed.take().or(unrolling.unconfirmed);
            let spent = unrolling.spent;
            match unrolling.conclusion {
                Conclusion::Proved(proof) => return Attempt::Decided(Evidence::Proof(Proof::Unrolled(proof))),
                Conclusion::Violated(run) => return Attempt::Decided(Evidence::Counterexample(run)),
                Conclusion::Blocked(doubt) => return Attempt::GaveUp(vec![doubt]),
                Conclusion::TooShallow(Doubt { at, reason }) if self.depth == bound => {
                    context.depth_bound = Some((bound, true));
                    return Attempt::GaveUp(vec![Doubt {
                        at,
                        reason: format!("no violation up to {bound}, but {reason}"),
                    }]);
                }
                Conclusion::TooShallow(doubt) => self.too_shallow = Some(doubt),
                Conclusion::OverBudget => {
                    let least = self.cleared.map_or(1, |cleared| cleared.depth.saturating_add(1));
                    if (self.depth <= least || unrolling.cuts_nothing) && is_out_of_memory(limits, spent) {
                        return Attempt::GaveUp(self.doubts());
                    }
                    // A leap that was too long is halved, lest a violation at a lesser depth be missed.
                    if !unrolling.cuts_nothing {
                        self.depth = self.depth.midpoint(least);
                    }
                    return Attempt::Retry(self.doubts());
                }
            }
            let room = (work / (spent.work + 1)).min(effort / (spent.effort + 1));
            self.depth = deepened(spent, self.cleared.replace(spent), room);
            limits = Limits {
                depth: self.depth,
                work: limits.work.saturating_sub(spent.work),
                effort: limits.effort - spent.effort,
            };
            if limits.work / 2 < spent.work || limits.effort / 2 < spent.effort {
                return Attempt::Retry(self.doubts());
            }
        }
    }
}

impl Unrolling {
    fn doubts(&self) -> Vec<Doubt> {
        let unspecific =
            || Doubt { at: None, reason: "the program is too large or its arithmetic too hard to unroll".into() };
        vec![self.unconfirmed.as_ref().or(self.too_shallow.as_ref()).cloned().unwrap_or_else(unspecific)]
    }
}

/// The work and the effort that all the unrollings of a round share.
pub fn budgets(round: u32) -> (u64, u64) {
    let listed = round.min(BUDGETS.len() as u32 - 1);
    let ((work, effort), factor) = (BUDGETS[listed as usize], 2u64.saturating_pow(round - listed));
    (work.saturating_mul(factor), effort.saturating_mul(factor))
}

/// Whether an unrolling that failed had all the work that it can use, and effort to spare. Then only the bounds on the
/// memory of the executor and of the solver have stopped it, and a larger budget would change nothing.
fn is_out_of_memory(limits: Limits, spent: Limits) -> bool {
    limits.work >= MOST_WORK && limits.effort >= AMPLE_EFFORT && spent.effort < limits.effort / 8
}

/// The depth after one that took a `room`th of the round's budget. Only a cost that has grown no faster than the
/// depth is trusted to go on so.
fn deepened(now: Limits, before: Option<Limits>, room: u64) -> u32 {
    let cost = |spent: Limits| u128::from(spent.work) + u128::from(spent.effort) + 1;
    let is_linear = before
        .is_some_and(|before| 4 * cost(now) * u128::from(before.depth) <= 5 * cost(before) * u128::from(now.depth));
    match room {
        8.. if is_linear && now.depth >= 8 => now.depth.saturating_mul((room / 2).min(8) as u32),
        4.. if is_linear || room >= 16 => now.depth.saturating_mul(2),
        _ => now.depth.saturating_add(now.depth.div_ceil(2)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use chora_frontend::program_of;
    use chora_program::Property;

    fn attempt(main: &str, round: u32) -> Attempt {
        let declarations = "void reach_error(void); unsigned long __VERIFIER_nondet_ulong(void);";
        let program = program_of(&format!("{declarations} int main() {{ {main} }}"));
        Unrolling::default().attempt(&mut Context::new(&program, Property::UnreachCall), round)
    }

    /// A formula of `length` divisions in a row, which no sample satisfies.
    fn divisions(length: usize) -> String {
        let input = "__VERIFIER_nondet_ulong()";
        format!(
            "unsigned long x = {input}; {} if (x == 77777777) reach_error();",
            format!("x = (x ^ {input}) / ({input} | 2);").repeat(length)
        )
    }

    #[test]
    fn budgets_double_without_end() {
        assert_eq!(budgets(5), (4 * BUDGETS[3].0, 4 * BUDGETS[3].1));
        let main = "unsigned long n = __VERIFIER_nondet_ulong(), i = 0; while (i < n) i++; if (i == 9) reach_error();";
        assert!(matches!(attempt(main, u32::MAX), Attempt::Decided(Evidence::Counterexample(_))));
    }

    #[test]
    fn only_a_formula_that_no_budget_admits_ends_the_search() {
        assert!(matches!(attempt(&divisions(100), 4), Attempt::Retry(_)));
        assert!(matches!(attempt(&divisions(100), 20), Attempt::GaveUp(_)));
    }
}
