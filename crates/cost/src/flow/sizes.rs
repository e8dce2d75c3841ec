//! Sizes: a potential that bounds a value, and the recurrence that the potential obeys.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use num_traits::{One, Signed};

use super::{Search, Templates, potentials, shifted};
use chora_algebra::Rational;
use chora_checker::cost::flow::{Ceiling, Inflow, Potential, Size};
use chora_checker::cost::{Bound, Growth, at};
use chora_engine::linear::{Combination, Farkas};
use chora_logic::{Kind, Term};

/// A size may depend on a chain of so many others within one component.
const DEPTH_LIMIT: usize = 6;

impl Search<'_> {
    /// A size that is at least `term` whenever the transition is taken.
    pub(super) fn size(&mut self, transition: usize, term: &Term) -> Option<Size> {
        if let Some(most) = self.cubes[transition].maximum(term) {
            return Some(self.flow.constant(transition, most));
        }
        let key = (transition, self.cubes[transition].form(term));
        if let Some(known) = self.sizes.open(&key, self.depth) {
            return known;
        }
        if self.depth >= DEPTH_LIMIT || self.is_exhausted() {
            return self.sizes.close(key, self.depth, None);
        }
        self.depth += 1;
        let exceeds =
            |found: &Option<Size>, degree| found.as_ref().is_none_or(|x| x.bound().growth().degree() > degree);
        let lower = |a: Option<Size>, b: Option<Size>| a.into_iter().chain(b).min_by_key(|size| size.bound().growth());
        let scopes = self.scopes_around(transition);
        // A template would follow variables that feed each other round and round, so their family goes first.
        let mut found = self.by_family(transition, term, &scopes[0]);
        found = lower(found, self.by_template(&[(transition, term.clone())]).and_then(|mut sizes| sizes.pop()));
        if exceeds(&found, 1) {
            found = lower(found, self.by_products(transition, &key.1));
        }
        for scope in &scopes {
            for way in [Self::by_closed_form, Self::by_family, Self::as_it_is] {
                if exceeds(&found, 1) {
                    found = lower(found, way(self, transition, term, scope));
                }
            }
        }
        if exceeds(&found, u32::MAX - 1) {
            found = lower(found, self.by_summands(transition, &key.1));
        }
        self.depth -= 1;
        self.sizes.close(key, self.depth, found)
    }

    pub(super) fn sum_of(&self, transition: usize, parts: &[Size]) -> Option<Size> {
        let [first, _, ..] = parts else { return parts.first().cloned() };
        let zero = first.term().scaled(0);
        let sum = Term::sum(parts.iter().map(|part| part.term().maximum(&zero)));
        self.flow.combined(transition, &sum, &(0..parts.len()).map(Size::part).sum(), parts)
    }

    /// A size for each of some terms, whose transitions leave one component. All come from one potential: that which
    /// the transitions into and within the component raise the least.
    pub(super) fn by_template(&mut self, terms: &[(usize, Term)]) -> Option<Vec<Size>> {
        let (mut farkas, nodes) = (Farkas::default(), self.component_of(self.source(terms.first()?.0)));
        let templates: Templates = self.templates(&mut farkas, &nodes);
        for (transition, term) in terms {
            let (before, _) = self.across(&templates, *transition);
            farkas.require(&self.cubes[*transition], Combination::from(term.clone()) - before);
        }
        let arrivals: Vec<_> = self.all().filter(|index| self.enters(*index, &nodes)).collect();
        for index in &arrivals {
            let (before, after) = self.across(&templates, *index);
            self.allow(&mut farkas, *index, after - before);
        }
        let (found, scale) = potentials(&self.solve(farkas, terms.len() + arrivals.len())?, &[templates]);
        let excess = |(transition, term): &(usize, Term)| {
            let value = at(&self.flow.move_of(*transition).before, found[0].get(&self.source(*transition))?);
            self.cubes[*transition].maximum(&(term.scaled(scale.clone()) - value))
        };
        let potential = shifted(&found[0], &terms.iter().map(excess).collect::<Option<Vec<_>>>()?.into_iter().max()?);
        let fraction = Size::part(0).scaled(&Rational::new(1, &scale));
        let size = |(transition, term): &(usize, Term)| {
            let size = self.under_linear(*transition, &potential)?;
            if scale.is_one() { Some(size) } else { self.flow.combined(*transition, term, &fraction, &[size]) }
        };
        terms.iter().map(size).collect()
    }

    /// By the term itself, at each node of the scope that has its variables.
    fn as_it_is(&mut self, transition: usize, term: &Term, scope: &BTreeSet<usize>) -> Option<Size> {
        let lifted = self.lifted(transition, term).filter(Term::is_linear)?;
        let has_variables =
            |node: &usize| lifted.symbols().iter().all(|x| self.variables[*node].contains(&(*x).into()));
        has_variables(&self.source(transition)).then_some(())?;
        let nodes = self.sources(scope).into_iter().chain([self.source(transition)]).filter(has_variables);
        self.under_linear(transition, &nodes.map(|node| (node, lifted.clone())).collect())
    }

    fn under_linear(&mut self, transition: usize, potential: &Potential) -> Option<Size> {
        if self.source(transition) == 0 {
            return self.flow.initial(transition, &potential[&0]);
        }
        self.under(transition, potential, |search, index| {
            let (before, after) = search.flow.across(potential, index)?;
            if before.as_int().is_none() && search.cubes[index].entails(&(&after - &before)) {
                return Some(None);
            }
            search.inflow(index, &before, &after).map(Some)
        })
    }

    /// By the ceiling of a potential. `inflow` describes each arrival, with `Some(None)` if the potential does not rise.
    pub(super) fn under(
        &mut self,
        transition: usize,
        potential: &Potential,
        inflow: impl Fn(&mut Self, usize) -> Option<Option<Inflow>>,
    ) -> Option<Size> {
        let ceiling = self.ceilings.open(potential, self.depth).unwrap_or_else(|| {
            let found = self.ceiling(potential, inflow);
            self.ceilings.close(potential.clone(), self.depth, found)
        });
        self.flow.under(transition, &ceiling?)
    }

    fn ceiling(
        &mut self,
        potential: &Potential,
        inflow: impl Fn(&mut Self, usize) -> Option<Option<Inflow>>,
    ) -> Option<Ceiling> {
        let (nodes, mut inflows) = (potential.keys().copied().collect(), BTreeMap::new());
        for index in Vec::from_iter(self.all().filter(|index| self.enters(*index, &nodes))) {
            // The chain of sizes starts anew in an earlier component.
            let depth = self.depth;
            if !self.enters(index, &self.component_of(self.source(index))) {
                self.depth = 0;
            }
            let found = inflow(self, index);
            self.depth = depth;
            inflows.extend(found?.map(|inflow| (index, inflow)));
        }
        self.ceiling_by(potential, &inflows)
    }

    /// The way to describe a rise from `before` to `after` that gives the least bound.
    fn inflow(&mut self, transition: usize, before: &Term, after: &Term) -> Option<Inflow> {
        let resets = |size| Inflow { reset: Some(size), gain: None };
        let adds = |factor, size| Inflow { reset: None, gain: Some((factor, size)) };
        let count = self.flow.count_of(transition).cloned().filter(|_| before.as_int().is_none());
        let Some(count) = count.filter(|_| self.cubes[transition].maximum(after).is_none()) else {
            return self.size(transition, after).map(resets);
        };
        let added = self.size(transition, &(after - before)).map(|size| (count.times(size.bound()).growth(), size));
        let is_good = |growth: &Growth| growth.degree() <= 1;
        let reset = added.as_ref().is_none_or(|(growth, _)| !is_good(growth)).then(|| self.size(transition, after));
        match (added, reset.flatten()) {
            (Some((growth, size)), reset) if reset.as_ref().is_none_or(|reset| growth <= reset.bound().growth()) => {
                Some(adds(1, size))
            }
            (_, Some(reset)) => Some(resets(reset)),
            (_, None) => {
                let [old, new] = [before, after].map(|value| self.cubes[transition].form(value).linear_parts().1);
                let ratio = |(part, by): &(Term, BigInt)| {
                    let (_, scaled) = new.iter().find(|(other, _)| other == part)?;
                    u32::try_from(Rational::new(scaled, by).ceil().numerator()).ok()
                };
                let factor = old.iter().filter_map(ratio).max().filter(|factor| *factor > 1)?;
                Some(adds(factor, self.size(transition, &(after - &before.scaled(factor)))?))
            }
        }
    }

    /// A size whose term is the given one, so that a polynomial in it can be compared with others by algebra alone.
    fn size_of_exactly(&mut self, transition: usize, term: &Term) -> Option<Size> {
        let size = self.size(transition, term)?;
        self.flow.combined(transition, term, &Size::part(0), &[size])
    }

    /// A linear term is at most the sum of the sizes of its summands.
    fn by_summands(&mut self, transition: usize, form: &Term) -> Option<Size> {
        let (constant, parts) = form.linear_parts();
        (form.is_linear() && form.as_symbol().is_none() && (-form).as_symbol().is_none()).then_some(())?;
        let (mut sizes, mut shape) = (Vec::new(), Bound::constant(constant.max(BigInt::ZERO)));
        for (part, factor) in parts {
            shape = shape + Size::part(sizes.len()).scaled(&factor.abs().into());
            sizes.push(self.size(transition, &part.scaled(factor.signum()))?);
        }
        self.flow.combined(transition, form, &shape, &sizes)
    }

    /// A polynomial is at most its linear part plus its products, each bounded by the sizes of its factors.
    fn by_products(&mut self, transition: usize, form: &Term) -> Option<Size> {
        let (constant, parts) = form.linear_parts();
        let (products, rest): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|(x, _)| matches!(x.kind(), Kind::Product(_)));
        products.first()?;
        let (mut sizes, mut shape) =
            (vec![self.size_of_exactly(transition, &Term::linear(constant, rest))?], Size::part(0));
        for (product, factor) in products {
            shape = shape + Size::part(sizes.len()).scaled(&factor.abs().into());
            sizes.push(self.product(transition, &product, factor.is_positive())?);
        }
        self.flow.combined(transition, form, &shape, &sizes)
    }

    /// `[x y] = [x] [y] + [-x] [-y]` and `[-x y] = [x] [-y] + [-x] [y]`, where `[x]` is `max(0, x)`.
    fn product(&mut self, transition: usize, product: &Term, is_added: bool) -> Option<Size> {
        let signed = if is_added { product.clone() } else { -product };
        if self.cubes[transition].maximum(&signed).is_some() {
            return self.size_of_exactly(transition, &signed);
        }
        let (mut parts, mut shapes) = (Vec::new(), [Bound::constant(1), Bound::ZERO]);
        for run in product.operands().chunk_by(|a, b| a == b) {
            let [up, down] = [0, 1].map(|side| Size::part(parts.len() + side).pow(run.len() as u32));
            let [up, down] = if run.len() % 2 == 0 { [up + down, Bound::ZERO] } else { [up, down] };
            let [above, below] = shapes;
            shapes = [above.times(&up) + below.times(&down), above.times(&down) + below.times(&up)];
            for factor in [run[0].clone(), -run[0]] {
                parts.push(self.size_of_exactly(transition, &factor)?);
            }
        }
        self.flow.combined(transition, &signed, &shapes[usize::from(!is_added)], &parts)
    }
}
