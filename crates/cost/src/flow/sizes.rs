//! Sizes: a potential that bounds a value, and the recurrence that the potential obeys.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{One, Signed};

use super::{Search, Templates, potentials, shifted};
use crate::queries::over_variables;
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
        if let Some(known) = self.sizes.get(&key) {
            return known.clone();
        }
        (self.depth < DEPTH_LIMIT && !self.is_exhausted()).then_some(())?;
        self.sizes.insert(key.clone(), None);
        self.depth += 1;
        let mut found = self.by_template(&[(transition, term.clone())]).and_then(|mut sizes| sizes.pop());
        if found.as_ref().is_none_or(|size| size.bound().growth().degree() > 1) {
            let others = [
                self.as_it_is(transition, term),
                self.by_products(transition, &key.1),
                self.by_closed_form(transition, term),
            ];
            found = found.into_iter().chain(others.into_iter().flatten()).min_by_key(|size| size.bound().growth());
        }
        self.depth -= 1;
        self.sizes.insert(key, found.clone());
        found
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
            let size = self.under(*transition, &potential)?;
            if scale.is_one() { Some(size) } else { self.flow.combined(*transition, term, &fraction, &[size]) }
        };
        terms.iter().map(size).collect()
    }

    /// By the term itself, at each node of the component that has its variables.
    fn as_it_is(&mut self, transition: usize, term: &Term) -> Option<Size> {
        let cube = &self.cubes[transition];
        let state = self.flow.move_of(transition).before.iter().map(|(x, value)| (*x, cube.form(value))).collect();
        let lifted = over_variables(&state, &cube.form(term)).filter(Term::is_linear)?;
        let has_variables =
            |node: &usize| lifted.symbols().iter().all(|x| self.variables[*node].contains(&(*x).into()));
        has_variables(&self.source(transition)).then_some(())?;
        let nodes = self.component_of(self.source(transition)).into_iter().filter(has_variables);
        self.under(transition, &nodes.map(|node| (node, lifted.clone())).collect())
    }

    fn under(&mut self, transition: usize, potential: &Potential) -> Option<Size> {
        if self.source(transition) == 0 {
            return self.flow.initial(transition, &potential[&0]);
        }
        if !self.ceilings.contains_key(potential) {
            self.ceilings.insert(potential.clone(), None);
            let ceiling = self.ceiling(potential);
            self.ceilings.insert(potential.clone(), ceiling);
        }
        self.flow.under(transition, self.ceilings[potential].as_ref()?)
    }

    fn ceiling(&mut self, potential: &Potential) -> Option<Ceiling> {
        let (nodes, mut inflows) = (potential.keys().copied().collect(), BTreeMap::new());
        for index in Vec::from_iter(self.all().filter(|index| self.enters(*index, &nodes))) {
            let (before, after) = self.flow.across(potential, index)?;
            if !self.cubes[index].entails(&(&after - &before)) && !self.cubes[index].entails(&after) {
                // The chain of sizes starts anew in an earlier component.
                let is_earlier = !self.enters(index, &self.component_of(self.source(index)));
                let depth = std::mem::replace(&mut self.depth, 0);
                self.depth = if is_earlier { 0 } else { depth };
                let inflow = self.inflow(index, &before, &after);
                self.depth = depth;
                inflows.insert(index, inflow?);
            }
        }
        self.flow.ceiling(potential, &inflows)
    }

    /// The way to describe a rise from `before` to `after` that gives the least bound.
    fn inflow(&mut self, transition: usize, before: &Term, after: &Term) -> Option<Inflow> {
        let count = self.flow.count_of(transition).cloned().filter(|_| before.as_int().is_none());
        let Some(count) = count.filter(|_| self.cubes[transition].maximum(after).is_none()) else {
            return self.size(transition, after).map(Inflow::Resets);
        };
        let added = self.size(transition, &(after - before)).map(|size| (count.times(size.bound()).growth(), size));
        let is_good = |growth: &Growth| growth.degree() <= 1;
        let reset = added.as_ref().is_none_or(|(growth, _)| !is_good(growth)).then(|| self.size(transition, after));
        match (added, reset.flatten()) {
            (Some((growth, size)), reset) if reset.as_ref().is_none_or(|reset| growth <= reset.bound().growth()) => {
                Some(Inflow::Adds { factor: 1, size })
            }
            (_, Some(reset)) => Some(Inflow::Resets(reset)),
            (_, None) => {
                let [old, new] = [before, after].map(|value| self.cubes[transition].form(value).linear_parts().1);
                let ratio = |(part, by): &(Term, BigInt)| {
                    let (_, scaled) = new.iter().find(|(other, _)| other == part)?;
                    u32::try_from(Rational::new(scaled, by).ceil().numerator()).ok()
                };
                let factor = old.iter().filter_map(ratio).max().filter(|factor| *factor > 1)?;
                Some(Inflow::Adds { factor, size: self.size(transition, &(after - &before.scaled(factor)))? })
            }
        }
    }

    /// A polynomial is at most its linear part plus its products, each bounded by the sizes of its factors.
    fn by_products(&mut self, transition: usize, form: &Term) -> Option<Size> {
        let (constant, parts) = form.linear_parts();
        let (products, rest): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|(x, _)| matches!(x.kind(), Kind::Product(_)));
        products.first()?;
        let (mut sizes, mut shape) = (vec![self.size(transition, &Term::linear(constant, rest))?], Size::part(0));
        for (product, factor) in products {
            shape = shape + Size::part(sizes.len()).scaled(&factor.abs().into());
            sizes.push(self.product(transition, &product, factor.is_positive())?);
        }
        self.flow.combined(transition, form, &shape, &sizes)
    }

    /// `[x y] = [x] [y] + [-x] [-y]` and `[-x y] = [x] [-y] + [-x] [y]`, where `[x]` is `max(0, x)`.
    fn product(&mut self, transition: usize, product: &Term, is_added: bool) -> Option<Size> {
        let signed = if is_added { product.clone() } else { -product };
        if let Some(most) = self.cubes[transition].maximum(&signed) {
            return Some(self.flow.constant(transition, most));
        }
        let (mut parts, mut shapes) = (Vec::new(), [Bound::constant(1), Bound::ZERO]);
        for run in product.operands().chunk_by(|a, b| a == b) {
            let [up, down] = [0, 1].map(|side| Size::part(parts.len() + side).pow(run.len() as u32));
            let [up, down] = if run.len() % 2 == 0 { [up + down, Bound::ZERO] } else { [up, down] };
            let [above, below] = shapes;
            shapes = [above.times(&up) + below.times(&down), above.times(&down) + below.times(&up)];
            for factor in [run[0].clone(), -run[0]] {
                let size = self.size(transition, &factor)?;
                parts.push(self.flow.combined(transition, &factor, &Size::part(0), &[size])?);
            }
        }
        self.flow.combined(transition, &signed, &shapes[usize::from(!is_added)], &parts)
    }
}
