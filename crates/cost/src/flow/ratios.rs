//! Geometric rankings: a term that is divided, as in Euclid's algorithm, or one that is multiplied up to another.

use std::collections::BTreeSet;

use num_traits::{One, Signed};

use super::{Search, potentials};
use chora_algebra::Rational;
use chora_checker::cost::flow::Count;
use chora_engine::linear::{Combination, Farkas};
use chora_logic::Term;

/// The factors of the lower and of the upper term, each as a fraction.
type Factors = ((i32, i32), (i32, i32));

const TWO_THIRDS: Factors = ((1, 1), (2, 3));
/// Close to the golden ratio. It is only tried where two thirds will do.
const FIVE_EIGHTHS: Factors = ((1, 1), (5, 8));
const FACTORS: [Factors; 5] = [((1, 1), (1, 2)), ((2, 1), (1, 1)), TWO_THIRDS, ((3, 2), (1, 1)), ((1, 1), (9, 10))];

impl Search<'_> {
    pub(super) fn geometric(&mut self, scope: &BTreeSet<usize>) -> Option<Count> {
        let scaling: BTreeSet<_> = scope.iter().copied().filter(|index| self.scales(*index)).collect();
        scaling.first()?;
        let choices = [scope.clone()].into_iter().chain((scaling != *scope).then_some(scaling));
        let fractions = |(up, down): Factors| [up, down].map(|(a, b)| Rational::new(a, b));
        choices.flat_map(|strict| FACTORS.map(|factors| (strict.clone(), factors))).find_map(|(strict, factors)| {
            let count = self.by_factors(scope, strict.clone(), fractions(factors))?;
            let closer = (factors == TWO_THIRDS).then(|| self.by_factors(scope, strict, fractions(FIVE_EIGHTHS)));
            Some(closer.flatten().unwrap_or(count))
        })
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
        let (mut farkas, nodes) = (Farkas::default(), scope.iter().map(|index| self.source(*index)).collect());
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
