//! Says what a case costs in terms that mean something to the whole unit.

use num_bigint::BigInt;
use num_traits::Signed;

use super::measures::{is_constant, never_rises};
use super::queries::{Fraction, Queries, is_polynomial, over_variables};
use chora_algebra::Rational;
use chora_checker::cost::{Applied, Bound, Case, Estimate, MEASURE, Side, State, at};
use chora_logic::{Kind, Term};

/// A size that never exceeds this is replaced by its maximum, as in a base case.
const SMALL_SIZE: i64 = 16;

/// One execution within a tree of nested calls. A bound for it is over sizes whose value at the root of the tree
/// is on the same side, and over the execution's own measure.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub side: Side,
    /// The unit's whole equation.
    pub cases: &'a [Case],
    pub state: &'a State,
    /// If it is at least 1 here.
    pub measure: Option<&'a Term>,
}

impl Frame<'_> {
    /// What holds here, given that `context` does.
    pub fn given(&self, context: &Term) -> Term {
        let is_inner = self.measure.map(|measure| Term::int(1).at_most(&at(self.state, measure)));
        Term::and(is_inner.into_iter().chain([context.clone()]))
    }

    /// A callee's bound, said of its arguments.
    pub fn apply(
        &self,
        estimate: Estimate,
        arguments: &State,
        context: &Term,
        queries: &mut Queries,
    ) -> Option<Applied> {
        let given = self.given(context);
        let image = |size: Term| Some((size.clone(), self.size(&at(arguments, &size), &given, queries)?));
        Some(Applied { sizes: estimate.bound().sizes().into_iter().map(image).collect::<Option<_>>()?, estimate })
    }

    /// A bound on a value that may be negative.
    pub fn value(&self, value: &Term, context: &Term, queries: &mut Queries) -> Option<Bound> {
        if let Some(constant) = value.as_int() {
            return Some(Bound::constant(constant));
        }
        let given = self.given(context);
        let extreme = match self.side {
            Side::Upper => queries.maximum(&given, value).filter(|most| *most <= 0),
            Side::Lower => Some(-queries.maximum(&given, &-value)?).filter(|least| *least < 0),
        };
        extreme.map(Bound::constant).or_else(|| self.size(value, &given, queries))
    }

    /// A bound on `max(0, value)`, with no negative coefficient.
    fn size(&self, value: &Term, given: &Term, queries: &mut Queries) -> Option<Bound> {
        if value.as_int().is_some() {
            return Some(Bound::size(value));
        }
        let exact = over_variables(self.state, value).filter(is_polynomial);
        match self.side {
            Side::Upper => {
                self.size_above(value, exact, given, queries).or_else(|| self.arms_above(value, given, queries))
            }
            Side::Lower => Some(self.size_below(value, exact, given, queries)),
        }
    }

    fn size_above(&self, value: &Term, exact: Option<Term>, given: &Term, queries: &mut Queries) -> Option<Bound> {
        if queries.entails(given, &value.at_most(&Term::int(SMALL_SIZE)))
            && let Some(most) = queries.maximum(given, value)
        {
            return Some(Bound::constant(most.max(0)));
        }
        if let Some(exact) = exact.as_ref().filter(|exact| is_constant(self.cases, exact)) {
            return Some(Bound::size(exact));
        }
        if let Some(bound) = self.products_above(value, given, queries) {
            return Some(bound);
        }
        let positive = Term::and([given.clone(), Term::int(1).at_most(value)]);
        // a N + b <= a N + max(0, b)
        let lines = self.lines(value, &positive, queries).into_iter().filter(|(_, slope, _)| slope.is_positive());
        let lines = lines.map(|(measure, slope, offset)| measure.scaled(&slope).plus(offset.max(Rational::ZERO)));
        if let Some(line) = lines.min_by_key(|line| (line.plus(-line.constant_part()), line.constant_part())) {
            return Some(line);
        }
        if let Some(exact) = exact.filter(|exact| never_rises(self.cases, exact, queries)) {
            return Some(Bound::size(&exact));
        }
        let unchanged = self.unchanged();
        [&unchanged, self.state].into_iter().find_map(|state| {
            let mut ceilings = queries.ceilings(&positive, value, state);
            ceilings.retain(|ceiling| never_rises(self.cases, &ceiling.numerator, queries));
            // A large constant says less than a term that it bounds.
            let rank = |bound: &Bound| (bound.as_constant().is_some(), bound.sizes().iter().map(Term::size).max());
            ceilings.iter().map(size_of).min_by(|a, b| rank(a).cmp(&rank(b)).then(a.compare(b)))
        })
    }

    /// A value with one choice in it, such as `|x|`, is at most the sum of the sizes of its two forms.
    fn arms_above(&self, value: &Term, given: &Term, queries: &mut Queries) -> Option<Bound> {
        let parts = Term::subterms([value]).into_iter();
        let choices: Vec<_> = parts.filter(|part| matches!(part.kind(), Kind::Ite(..))).collect();
        let [choice] = choices[..] else { return None };
        let forms = choice
            .operands()
            .into_iter()
            .skip(1)
            .map(|arm| value.replace(&mut |part| (part == choice).then(|| arm.clone())));
        forms.map(|form| self.size(&form, given, queries)).sum()
    }

    /// `t + Σ c Π x <= max(0, t) + Σ |c| Π (max(0, x) + max(0, -x))`; `None` if there is no product.
    fn products_above(&self, value: &Term, given: &Term, queries: &mut Queries) -> Option<Bound> {
        let (constant, parts) = value.linear_parts();
        let is_product = |(part, _): &(Term, BigInt)| matches!(part.kind(), Kind::Product(_));
        let (products, rest): (Vec<_>, Vec<_>) = parts.into_iter().partition(is_product);
        products.first()?;
        let mut total = self.size(&Term::linear(constant, rest), given, queries)?;
        for (product, coefficient) in products {
            if queries.entails(given, &product.scaled(coefficient.clone()).at_most_zero()) {
                continue;
            }
            let mut magnitude = Bound::constant(coefficient.abs());
            for factor in product.operands() {
                magnitude =
                    magnitude.times(&(self.size(factor, given, queries)? + self.size(&-factor, given, queries)?));
            }
            total = total + magnitude;
        }
        Some(total)
    }

    fn size_below(&self, value: &Term, exact: Option<Term>, given: &Term, queries: &mut Queries) -> Bound {
        if let Some(exact) = exact.filter(|exact| is_constant(self.cases, exact)) {
            return Bound::size(&exact);
        }
        // N >= 1, b < 0 ⊢ a N + b >= (a + b) N
        let lines = self.lines(&-value, given, queries).into_iter().filter_map(|(measure, slope, offset)| {
            let (slope, offset) = (-slope, -offset);
            let slope = slope + offset.clone().min(Rational::ZERO);
            slope.is_positive().then(|| measure.scaled(&slope).plus(offset.max(Rational::ZERO)))
        });
        lines.max_by(Bound::compare).unwrap_or_else(|| {
            let floors = queries.ceilings(given, &-value, &self.unchanged()).into_iter();
            let floors = floors.map(|ceiling| size_of(&Fraction { numerator: -&ceiling.numerator, ..ceiling }));
            floors.max_by(Bound::compare).unwrap_or_default()
        })
    }

    /// The measure `N` with each `a` and `b` for which `value <= a N + b`.
    fn lines(&self, value: &Term, given: &Term, queries: &mut Queries) -> Vec<(Bound, Rational, Rational)> {
        let Some(measure) = self.measure else { return vec![] };
        let line = |Fraction { numerator, denominator }: Fraction| {
            let (offset, parts) = numerator.linear_parts();
            let [(variable, slope)] = &parts[..] else { return None };
            let over = |n: &BigInt| Rational::new(n, &denominator);
            variable.as_symbol().map(|_| (Bound::size(variable), over(slope), over(&offset)))
        };
        let state = State::from([(MEASURE, at(self.state, measure))]);
        queries.ceilings(given, value, &state).into_iter().filter_map(line).collect()
    }

    fn unchanged(&self) -> State {
        let mut state = self.state.clone();
        state.retain(|variable, _| is_constant(self.cases, &(*variable).into()));
        state
    }
}

fn size_of(fraction: &Fraction) -> Bound {
    Bound::size(&fraction.numerator).scaled(&Rational::new(1, &fraction.denominator))
}
