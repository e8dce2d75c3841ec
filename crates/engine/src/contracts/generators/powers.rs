//! Variables whose samples lie in a geometric sequence, such as the powers of 10.
//!
//! A type holds few members of such a sequence, so each guess lists them all, and stays linear.

use std::collections::BTreeSet;

use super::Site;
use super::features;
use crate::contracts::samples::Column;
use chora_logic::Term;

/// A variable with the members of its sequence, from the first on.
struct Geometric<'a> {
    column: &'a Column,
    members: Vec<i128>,
}

impl Geometric<'_> {
    /// That the variable is some member, and `fact` holds of that member's position.
    fn is_member(&self, fact: impl Fn(usize) -> Term) -> Term {
        let case = |(position, member): (usize, &i128)| {
            Term::and([self.column.term.equals(&Term::int(*member)), fact(position)])
        };
        Term::or(self.members.iter().enumerate().map(case))
    }
}

/// The base is the ratio of the two smallest samples or, as samples may have gaps, a factor of the program.
fn geometric<'a>(site: &Site<'a>) -> Vec<Geometric<'a>> {
    let table = site.distinct;
    let fit = |column: &'a Column| {
        // A product may wrap around to 0.
        let values = table.values(column).into_iter().filter(|value| *value != 0 || !table.may_wrap);
        let seen: BTreeSet<_> = values.map(|value| (value.abs(), value)).collect();
        let [(_, first), (_, second), _, ..] = seen.iter().copied().take(3).collect::<Vec<_>>()[..] else {
            return None;
        };
        let sequence = |base: i128| -> Vec<i128> {
            let members = std::iter::successors(Some(first), |member| member.checked_mul(base));
            members.take_while(|member| column.ty.contains(*member)).collect()
        };
        let bases = [second.checked_div(first)?].into_iter().chain(site.numbers.factors.iter().rev().copied());
        let mut sequences = bases.filter(|base| base.abs() > 1).map(sequence);
        let members = sequences.find(|members| seen.iter().all(|(_, value)| members.contains(value)))?;
        Some(Geometric { column, members })
    };
    table.columns.iter().filter(|column| column.is_determined).filter_map(fit).collect()
}

/// `x == 1 || x == 10 || x == 100 || …`
pub fn values(site: &Site) -> Vec<Term> {
    let mut guesses = Vec::new();
    for power in geometric(site) {
        let is_member = power.is_member(|_| Term::bool(true));
        if site.table.may_wrap && !power.column.ty.signed {
            guesses.push(Term::or([power.column.term.equals_zero(), is_member.clone()]));
        }
        guesses.push(is_member);
    }
    guesses
}

/// `±y ± log x <= c`, for a counter `y` that keeps the power `x` from overflowing.
pub fn exponents(site: &Site) -> Vec<Term> {
    let mut guesses = Vec::new();
    for power in geometric(site) {
        let position = |value: &i128| power.members.iter().position(|member| member == value).map(|at| at as i128);
        let Some(exponents) = site.distinct.values(power.column).iter().map(position).collect::<Option<Vec<_>>>()
        else {
            continue;
        };
        for counter in features::variables(site.distinct).iter().filter(|y| y.is_determined && y.varies()) {
            for sign in [1, -1] {
                let sums: Vec<_> = counter.values.iter().zip(&exponents).map(|(y, e)| (sign * y + e, *e)).collect();
                let peak = sums.iter().map(|(sum, _)| *sum).max().unwrap_or_default();
                // A bound that is reached at only one or two exponents is an accident.
                if sums.iter().filter(|(sum, _)| *sum == peak).collect::<BTreeSet<_>>().len() > 2 {
                    let bounded = |exponent| counter.term.scaled(sign).plus(exponent).at_most(&Term::int(peak));
                    guesses.push(power.is_member(bounded));
                }
            }
        }
    }
    guesses
}

/// That a variable is a multiple of a power, unless another variable already holds the quotient.
pub fn multiples(site: &Site) -> Vec<Term> {
    let variables = features::variables(site.distinct);
    let mut guesses = Vec::new();
    for power in geometric(site) {
        let units = site.distinct.values(power.column);
        for multiple in &variables {
            let exact = |(value, unit): (&i128, &i128)| (value.checked_rem(*unit)? == 0).then(|| value / unit);
            if let Some(quotients) = multiple.values.iter().zip(&units).map(exact).collect::<Option<Vec<_>>>()
                && quotients.iter().any(|quotient| *quotient > 1)
                && variables.iter().all(|other| other.values != quotients)
            {
                guesses.push(multiple.term.modulo(&power.column.term).equals_zero());
            }
        }
    }
    guesses
}
