//! Geometric rankings: a term that is divided, as in Euclid's algorithm, or one that is multiplied up to another.

use std::collections::BTreeSet;

use num_traits::{One, Signed, ToPrimitive};

use super::{Search, potentials};
use chora_algebra::Rational;
use chora_checker::cost::flow::Count;
use chora_engine::linear::{Combination, Farkas};
use chora_logic::{Kind, Operator, Term};

/// The factors of the lower and of the upper term, each as a fraction.
type Factors = ((i32, i32), (i32, i32));

const TWO_THIRDS: Factors = ((1, 1), (2, 3));
/// Close to the golden ratio. It is only tried where two thirds will do.
const FIVE_EIGHTHS: Factors = ((1, 1), (5, 8));
const FACTORS: [Factors; 5] = [((1, 1), (1, 2)), ((2, 1), (1, 1)), TWO_THIRDS, ((3, 2), (1, 1)), ((1, 1), (9, 10))];
/// Of the factors that the program itself suggests, so many are tried.
const OWN_FACTORS: usize = 3;
/// An inner loop may part the updates of one round. Up to so many transitions that scale are then also counted alone.
const SINGLE_TARGETS: usize = 3;

impl Search<'_> {
    pub(super) fn geometric(&mut self, scope: &BTreeSet<usize>) -> Option<Count> {
        let scaling: BTreeSet<_> = scope.iter().copied().filter(|index| self.scales(*index)).collect();
        scaling.first()?;
        let is_spread = self.sources(&scaling).len() > 1 && scaling.len() <= SINGLE_TARGETS;
        let singles = scaling.iter().filter(|_| is_spread);
        let singles = Vec::from_iter(singles.map(|index| BTreeSet::from([*index])));
        let choices = [scope.clone()].into_iter().chain((scaling != *scope).then_some(scaling)).chain(singles);
        let fractions = |(up, down): Factors| [up, down].map(|(a, b)| Rational::new(a, b));
        let all = Vec::from_iter(self.own_factors(scope).into_iter().chain(FACTORS));
        let mut attempts = choices.flat_map(|strict| all.iter().map(move |factors| (strict.clone(), *factors)));
        attempts.find_map(|(strict, factors)| {
            let count = self.by_factors(scope, strict.clone(), fractions(factors))?;
            let closer = (factors == TWO_THIRDS).then(|| self.by_factors(scope, strict, fractions(FIVE_EIGHTHS)));
            Some(closer.flatten().unwrap_or(count))
        })
    }

    /// Pairs of the numbers by which the scope multiplies or divides variables, the farthest apart first.
    fn own_factors(&self, scope: &BTreeSet<usize>) -> Vec<Factors> {
        let mut numbers = BTreeSet::from([(1, 1)]);
        for (index, variable) in scope.iter().flat_map(|t| self.flow.move_of(*t).after.keys().map(move |x| (*t, x))) {
            let (step, cube) = (self.flow.move_of(index), &self.cubes[index]);
            let Some(before) = step.before.get(variable).map(|value| cube.form(value)) else { continue };
            for (part, factor) in cube.form(&step.after[variable]).linear_parts().1 {
                numbers.extend(match part.kind() {
                    Kind::Binary(Operator::Div | Operator::Quot, dividend, by) if *dividend == before => {
                        by.as_int().and_then(ToPrimitive::to_i32).map(|by| (1, by))
                    }
                    _ => factor.to_i32().filter(|_| part == before).map(|factor| (factor, 1)),
                });
            }
        }
        numbers.retain(|(numerator, denominator)| *numerator > 0 && *denominator > 0);
        let ratio = |((a, b), (c, d)): &Factors| Rational::new(*a, *b) / Rational::new(*c, *d);
        let mut pairs = Vec::from_iter(numbers.iter().flat_map(|up| numbers.iter().map(move |down| (*up, *down))));
        pairs.retain(|pair| ratio(pair) > Rational::ONE && !FACTORS.contains(pair));
        pairs.sort_by_cached_key(|pair| std::cmp::Reverse(ratio(pair)));
        pairs.truncate(OWN_FACTORS);
        pairs
    }

    /// Whether the transition does more to some variable than add other variables and constants to it.
    fn scales(&self, transition: usize) -> bool {
        let (step, cube) = (self.flow.move_of(transition), &self.cubes[transition]);
        let mut parts = step.after.values().flat_map(|value| cube.form(value).linear_parts().1);
        parts.any(|(part, factor)| part.as_symbol().is_none() || !factor.abs().is_one())
    }

    fn by_factors(
        &mut self,
        scope: &BTreeSet<usize>,
        strict: BTreeSet<usize>,
        [up, down]: [Rational; 2],
    ) -> Option<Count> {
        let (mut farkas, nodes) = (Farkas::default(), self.sources(scope));
        let templates = [(); 2].map(|()| self.templates(&mut farkas, &nodes));
        for index in scope {
            let ([low, high], cube) = (templates.each_ref().map(|f| self.across(f, *index)), &self.cubes[*index]);
            let [up, down] = [&up, &down].map(|factor| if strict.contains(index) { factor } else { &Rational::ONE });
            farkas.require(cube, low.0.clone().scaled(up.numerator()) - low.1.scaled(up.denominator()));
            farkas.require(cube, high.1.scaled(down.denominator()) - high.0.clone().scaled(down.numerator()));
            if strict.contains(index) {
                farkas.require(cube, low.0.clone() - high.0);
                farkas.require(cube, Combination::from(Term::int(1)) - low.0);
            }
        }
        for entry in self.flow.entries(scope) {
            self.allow(&mut farkas, entry, self.across(&templates[1], entry).1);
        }
        let (found, least) = potentials(&self.solve(farkas, 2 * scope.len())?, &templates);
        let scope = self.scope(scope, strict, &found[1..])?;
        self.flow.by_ratio(&least, [(&found[0], &up), (&found[1], &down)], &scope)
    }
}
