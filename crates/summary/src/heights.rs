//! Height-based recurrence analysis (sections 4.1 and 4.3 to 4.5 of the paper).
//!
//! A template is a term τ that is at most 0 in the base cases. Suppose that every recursive call satisfies
//! `τ_i <= b_i`; the hull of the body then bounds each τ by the b's, which is a recurrence.
//!
//! - Lower region: with all `b_i >= 0`, the solution at `h - 1` bounds τ in every run of height h or less.
//! - Upper region: for templates that never exceed 0, and with all `b_i <= 0`, the solution at `m - 1` bounds τ
//!   in every run that has no base case above depth m. These are the lower bounds.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::Summarizer;
use super::kleene::Unknown;
use super::procedures::Runs;
use super::selection::solve_best;
use super::transition::{is_over, sign_at};
use chora_algebra::majorant::Trend;
use chora_algebra::{ExpPolynomial, Monomial, Polynomial, Rational};
use chora_logic::abstraction::Dimensions;
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Place, ProcedureId};

/// The most templates of one component and region.
const TEMPLATE_LIMIT: usize = 24;

struct Template {
    /// The procedure's position in the component.
    member: usize,
    term: Term,
    bound: Symbol,
}

impl Summarizer<'_> {
    pub(super) fn bound_by_height(&mut self, component: &[ProcedureId], returns: &[Unknown]) -> Annotations {
        let mut bounds = Annotations::default();
        for trend in [Trend::Rising, Trend::Falling] {
            let templates = self.templates(returns, trend);
            for (index, bound) in solve_best(self.candidate_recurrences(component, &templates, trend), trend) {
                let Template { member, term, .. } = &templates[index];
                let procedure = self.model.procedure(component[*member]);
                let ghost = if trend == Trend::Rising { procedure.height } else { procedure.leaf_depth };
                let mut dimensions = Dimensions::default();
                let excess = ExpPolynomial::constant(dimensions.polynomial(term)) - bound.delayed();
                bounds.add(Place::Post(component[*member]), &sign_at(&excess, ghost, &dimensions).at_most_zero());
            }
        }
        bounds
    }

    /// A procedure without a base case takes its templates from its lowest runs. That is sound for any terms,
    /// and it replaces the paper's copying of procedures.
    fn templates(&mut self, returns: &[Unknown], trend: Trend) -> Vec<Template> {
        let mut templates = Vec::new();
        for (member, unknown) in returns.iter().enumerate() {
            for atom in unknown.earliest.inequalities() {
                let Some((term, _)) = atom.as_comparison() else { continue };
                let is_wanted = match trend {
                    Trend::Rising => !unknown.later.entails(&atom),
                    Trend::Falling => unknown.later.entails(&atom) && !unknown.later.entails(&term.equals_zero()),
                };
                if is_wanted && templates.len() < TEMPLATE_LIMIT {
                    templates.push(Template { member, term: term.clone(), bound: self.workspace.fresh() });
                }
            }
        }
        templates
    }

    /// The paper's algorithm 2: upper bounds on templates, as polynomials in the bounds that the calls satisfy.
    /// Templates over the inputs alone are only looked at when another depends on them.
    fn candidate_recurrences(
        &mut self,
        component: &[ProcedureId],
        templates: &[Template],
        trend: Trend,
    ) -> BTreeMap<usize, Vec<Polynomial>> {
        let has_output = |t: &Template| !is_over(&t.term, &[&self.model.procedure(component[t.member]).inputs]);
        let mut pending: Vec<usize> = (0..templates.len()).filter(|index| has_output(&templates[*index])).collect();
        let mut candidates = BTreeMap::new();
        if pending.is_empty() {
            return candidates;
        }
        let bounds: Vec<Symbol> = templates.iter().map(|template| template.bound).collect();
        let sign = if trend == Trend::Rising { -1 } else { 1 };
        let signs = Term::and(bounds.iter().map(|bound| Term::from(*bound).scaled(sign).at_most_zero()));
        let hypothesis = |member: usize| {
            let own = templates.iter().filter(|template| template.member == member);
            Term::and(own.map(|template| template.term.at_most(&template.bound.into())).chain([signs.clone()]))
        };
        let calls: Vec<Term> = (0..component.len()).map(hypothesis).collect();
        let bodies = self.bodies(component, &calls, &bounds, Runs::Recursing);
        while let Some(index) = pending.pop() {
            if let Entry::Vacant(entry) = candidates.entry(index) {
                let body = Term::and([signs.clone(), bodies[templates[index].member].clone()]);
                let found = self.upper_bounds(&templates[index].term, &body, &bounds);
                let admitted: Vec<Polynomial> = found.iter().filter_map(|bound| trend.admit(bound)).collect();
                pending.extend(entry.insert(admitted).iter().flat_map(Polynomial::variables));
            }
        }
        candidates
    }

    /// Polynomials in `bounds`, numbered by position, that `term` does not exceed in `body`.
    fn upper_bounds(&mut self, term: &Term, body: &Term, bounds: &[Symbol]) -> Vec<Polynomial> {
        let value = self.workspace.fresh();
        let keep = [bounds, &[value]].concat();
        let hull = self.workspace.abstractor.hull(&Term::and([body.clone(), Term::from(value).at_most(term)]), &keep);
        let mut dimensions = Dimensions::new(keep.iter().map(|symbol| (*symbol).into()));
        let solved_for_value = |atom: &Term| {
            let polynomial = dimensions.polynomial(atom.as_comparison()?.0);
            let factor =
                Some(polynomial.coefficient(&Monomial::variable(bounds.len()))).filter(Rational::is_positive)?;
            let bound = Polynomial::variable(bounds.len()) - polynomial.scale(&factor.recip());
            bound.variables().iter().all(|number| *number < bounds.len()).then_some(bound)
        };
        hull.inequalities().iter().filter_map(solved_for_value).collect()
    }
}
