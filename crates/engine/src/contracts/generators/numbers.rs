//! The numbers in the program, by the use that it makes of them. Generators take their bases, moduli and bounds
//! from these, from the samples and from failed proofs.

use std::collections::BTreeSet;

use num_bigint::BigInt;

use chora_logic::abstraction::wrapped_operand;
use chora_logic::{Kind, Operator, Term};
use chora_model::{Action, Model, Procedure};

/// Each list is sorted, and has no negative numbers.
pub struct Numbers {
    /// What it compares with, assigns, adds and divides by.
    pub constants: Vec<i128>,
    /// What it takes remainders by.
    pub moduli: Vec<i128>,
    /// What it multiplies and divides its variables by.
    pub factors: Vec<i128>,
    /// What it adds to its variables.
    pub steps: Vec<i128>,
}

impl Numbers {
    pub fn of(model: &Model) -> Self {
        let actions = || model.procedures.iter().flat_map(Procedure::actions);
        let unchecked = actions().filter(|action| !matches!(action, Action::Check { .. }));
        let parts = Term::subterms(unchecked.flat_map(Action::terms));
        let constants = parts.iter().filter_map(|part| match part.kind() {
            Kind::Int(value) | Kind::Sum(value, _) => Some(value),
            _ => None,
        });
        let moduli = parts.iter().filter(|part| wrapped_operand(part).is_none()).filter_map(|part| match part.kind() {
            Kind::Binary(Operator::Mod | Operator::Rem, _, modulus) => modulus.as_int(),
            _ => None,
        });
        let (mut factors, mut steps) = (Vec::new(), Vec::new());
        for part in Term::subterms(actions().filter(|action| !is_condition(action)).flat_map(Action::terms)) {
            match part.kind() {
                Kind::Sum(constant, summands) => {
                    steps.push(constant);
                    factors.extend(summands.iter().map(|(_, coefficient)| coefficient));
                }
                Kind::Binary(Operator::Div | Operator::Quot, _, factor) | Kind::Binary(Operator::Pow, factor, _) => {
                    factors.extend(factor.as_int());
                }
                _ => {}
            }
        }
        Self {
            constants: magnitudes(constants, 0),
            moduli: magnitudes(moduli, 2),
            factors: magnitudes(factors, 2),
            steps: magnitudes(steps, 2),
        }
    }
}

fn is_condition(action: &Action) -> bool {
    matches!(action, Action::Assume(_) | Action::Check { .. })
}

/// Those from `least` on that fit a machine word.
fn magnitudes<'a>(numbers: impl IntoIterator<Item = &'a BigInt>, least: u64) -> Vec<i128> {
    let words: BTreeSet<_> = numbers.into_iter().filter_map(|number| u64::try_from(number.magnitude()).ok()).collect();
    words.range(least..).map(|word| i128::from(*word)).collect()
}

/// The first `count` different ones.
pub fn first_distinct(numbers: impl IntoIterator<Item = i128>, count: usize) -> Vec<i128> {
    let mut seen = BTreeSet::new();
    numbers.into_iter().filter(|number| seen.insert(*number)).take(count).collect()
}
