//! Sizes of variables that feed each other, as when a loop swaps, negates or rotates them on some of its paths.
//!
//! No single linear term bounds such a variable. The potential is the greatest of a family of terms, each of which a
//! transition turns into a multiple of another, plus a rest.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed};
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use super::Search;
use chora_checker::cost::at;
use chora_checker::cost::flow::{Inflow, Potential, Size};
use chora_logic::{Symbol, Term};

/// The most terms at one node.
const FAMILY_LIMIT: usize = 8;

/// The terms at each node.
type Family = BTreeMap<usize, BTreeSet<Term>>;

impl Search<'_> {
    /// A size of a variable or its negation, while the run moves through `scope`.
    pub(super) fn by_family(&mut self, transition: usize, term: &Term, scope: &BTreeSet<usize>) -> Option<Size> {
        let own = self.lifted(transition, term)?;
        let variable = own.as_symbol().or((-&own).as_symbol())?;
        let kin = self.kin(variable, scope);
        let family = self.closure((self.source(transition), own), &kin, scope);
        let family = family.or_else(|| self.magnitudes(&kin, scope))?;
        // One term for all nodes has been tried as it is.
        (family.values().flatten().collect::<BTreeSet<_>>().len() > 1).then_some(())?;
        let greatest = |terms: &BTreeSet<Term>| terms.iter().cloned().reduce(|a, b| a.maximum(&b));
        let potential: Potential = family.iter().filter_map(|(node, terms)| Some((*node, greatest(terms)?))).collect();
        self.under(transition, &potential, |search, index| search.inflow_of_family(index, &family, &kin, scope))
    }

    /// The variables that flow into this one and that it flows into, with itself.
    fn kin(&self, variable: Symbol, scope: &BTreeSet<usize>) -> BTreeSet<Symbol> {
        let mut flows = DiGraphMap::<Symbol, ()>::new();
        for index in scope {
            for (target, value) in &self.flow.move_of(*index).after {
                let sources = self.lifted(*index, value).into_iter().flat_map(|next| next.symbols());
                flows.extend(sources.map(|source| (source, *target)));
            }
        }
        let cycle = kosaraju_scc(&flows).into_iter().find(|cycle| cycle.contains(&variable));
        cycle.into_iter().flatten().chain([variable]).collect()
    }

    /// The part of a term's next value that is linear in the `kin`, over the variables before the transition.
    fn inherited(&self, transition: usize, term: &Term, kin: &BTreeSet<Symbol>) -> Option<Term> {
        let next = self.lifted(transition, &at(&self.flow.move_of(transition).after, term))?;
        let is_kin = |(part, _): &(Term, BigInt)| part.as_symbol().is_some_and(|symbol| kin.contains(&symbol));
        let inherited = Term::linear(BigInt::ZERO, next.linear_parts().1.into_iter().filter(is_kin));
        inherited.as_int().is_none().then_some(inherited)
    }

    /// The least family with this term at this node; `None` if it is large, or infinite.
    fn closure(&self, first: (usize, Term), kin: &BTreeSet<Symbol>, scope: &BTreeSet<usize>) -> Option<Family> {
        let (mut family, mut pending) = (Family::new(), vec![first]);
        while let Some((node, term)) = pending.pop() {
            let terms = family.entry(node).or_default();
            if terms.insert(term.clone()) {
                (terms.len() <= FAMILY_LIMIT).then_some(())?;
                for index in scope.iter().filter(|index| self.flow.transitions()[**index].to == Some(node)) {
                    pending.extend(self.inherited(*index, &term, kin).map(|t| (self.source(*index), primitive(&t).1)));
                }
            }
        }
        Some(family)
    }

    /// Each variable with both signs.
    fn magnitudes(&self, kin: &BTreeSet<Symbol>, scope: &BTreeSet<usize>) -> Option<Family> {
        let signed = |node: usize| {
            let present = kin.iter().map(|x| Term::from(*x)).filter(|x| self.variables[node].contains(x));
            (node, present.flat_map(|x| [-&x, x]).collect())
        };
        (2 * kin.len() <= FAMILY_LIMIT).then(|| self.sources(scope).into_iter().map(signed).collect())
    }

    fn inflow_of_family(
        &mut self,
        transition: usize,
        family: &Family,
        kin: &BTreeSet<Symbol>,
        scope: &BTreeSet<usize>,
    ) -> Option<Option<Inflow>> {
        let (step, to) = (self.flow.move_of(transition), self.flow.transitions()[transition].to?);
        let earlier = family.get(&self.source(transition)).filter(|_| scope.contains(&transition));
        let (mut resets, mut gains, mut factor) = (Vec::new(), Vec::new(), 0);
        for term in &family[&to] {
            let value = at(&step.after, term);
            let is_below = |other: &Term| self.cubes[transition].entails(&(&value - &at(&step.before, other)));
            if earlier.into_iter().flatten().any(is_below) {
                factor = factor.max(1);
            } else if let Some((earlier, inherited)) = earlier.zip(self.inherited(transition, term, kin)) {
                let (multiple, member) = primitive(&inherited);
                let weight = || inherited.linear_parts().1.iter().map(|(_, by)| by.abs()).sum();
                factor = factor.max(u32::try_from(if earlier.contains(&member) { multiple } else { weight() }).ok()?);
                gains.push(self.size(transition, &(value - at(&step.before, &inherited)))?);
            } else {
                resets.push(self.size(transition, &value)?);
            }
        }
        gains.push(self.flow.constant(transition, 0));
        let gain = if factor > 0 { Some((factor, self.greatest_of(transition, &gains)?)) } else { None };
        let reset = if resets.is_empty() { None } else { Some(self.greatest_of(transition, &resets)?) };
        Some(Some(Inflow { reset, gain }))
    }

    /// A size that is at least each of the `parts`.
    fn greatest_of(&self, transition: usize, parts: &[Size]) -> Option<Size> {
        let (constants, mut others): (Vec<_>, Vec<_>) =
            parts.iter().cloned().partition(|x| x.term().as_int().is_some());
        others.extend(constants.into_iter().max_by_key(|size| size.bound().constant_part()));
        self.sum_of(transition, &others)
    }
}

/// A linear term without a constant, as a positive multiple of one whose coefficients have no common divisor.
fn primitive(term: &Term) -> (BigInt, Term) {
    let (_, parts) = term.linear_parts();
    let common = parts.iter().fold(BigInt::ZERO, |common, (_, by)| common.gcd(by)).max(BigInt::one());
    (common.clone(), Term::linear(BigInt::ZERO, parts.into_iter().map(|(part, by)| (part, by / &common))))
}
