//! Loops that apply one polynomial map in every round, and whose values have closed forms.
//!
//! From some round on, a closed form has the sign of its first coefficient that is not 0. A loop whose guard cannot
//! hold with those signs ends by that round. This is the argument of Hark, Frohn and Giesl for triangular weakly
//! non-linear loops.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use num_traits::{One, Signed};

use super::super::derivation::Draft;
use super::super::{Bound, Side, State, at, is_over, value_at};
use super::{Ceiling, Count, Flow, Size};
use chora_algebra::Rational;
use chora_logic::{Kind, Term};

/// A base must outgrow the next lower one, times a polynomial, within so many periods.
const LATEST_START: u32 = 1_000;

/// Stays in some transitions. The strict ones apply the update, and the others leave its variables alone.
#[derive(Clone)]
pub struct Orbit {
    pub transitions: BTreeSet<usize>,
    pub strict: BTreeSet<usize>,
    /// The next value of each variable, in terms of them all.
    pub update: State,
    pub delay: u32,
    pub period: u32,
    /// The closed form of a term for each `r` below the period: its value after `delay + r + period k` strict steps.
    pub forms: BTreeMap<Term, Vec<ClosedForm>>,
    /// For each entry, a size for each of [`Orbit::magnitudes`] on arrival.
    pub sizes: BTreeMap<(usize, Term), Size>,
}

/// `Σ coefficient · k^degree · base^k / scale`, by base and degree. The coefficients are over the first values.
#[derive(Clone)]
pub struct ClosedForm {
    pub terms: BTreeMap<(BigInt, u32), Term>,
    pub scale: BigInt,
}

/// Where it is shown that the guard fails in the long run. A stay has its first round in the state of its entry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Doomed {
    InEachRound,
    OnEntry,
}

impl Orbit {
    /// The value of `term` after so many strict steps.
    pub fn after(&self, steps: u32, term: &Term) -> Term {
        (0..steps).fold(term.clone(), |term, _| at(&self.update, &term))
    }

    /// The terms whose sizes the rules may need, with both signs.
    pub fn magnitudes(&self) -> BTreeSet<Term> {
        let coefficients = self.forms.values().flatten().flat_map(|form| form.terms.values().cloned());
        let early = self.forms.keys().flat_map(|term| (0..self.delay).map(move |steps| self.after(steps, term)));
        coefficients.chain(early).flat_map(|term| [-&term, term]).collect()
    }

    /// The guard in the long run, for each remainder.
    fn eventually(&self, guard: &Term) -> Option<Term> {
        let mut remainders = Vec::new();
        for remainder in 0..self.period as usize {
            let mut settled = BTreeMap::new();
            for atom in guard.atoms() {
                let (Kind::AtMostZero(term) | Kind::Zero(term) | Kind::NonZero(term)) = atom.kind() else {
                    return None;
                };
                let coefficients = self.forms.get(term)?[remainder].terms.values();
                let vanishes = Term::and(coefficients.clone().map(Term::equals_zero));
                let leads = |rest: Term, first: &Term| {
                    Term::or([first.plus(1).at_most_zero(), Term::and([first.equals_zero(), rest])])
                };
                let truth = match atom.kind() {
                    Kind::Zero(_) => vanishes,
                    Kind::NonZero(_) => vanishes.negated(),
                    _ => coefficients.fold(Term::bool(true), leads),
                };
                settled.insert(atom.clone(), truth);
            }
            remainders.push(guard.replace(&mut |part| settled.get(part).cloned()));
        }
        Some(Term::and(remainders))
    }
}

impl Flow<'_> {
    /// ```text
    /// the guard holds before each strict step    it cannot hold in the long run    all signs are settled from k on
    /// ────────────────────────────────────────────────────────────────────────────────────────────────────────────
    ///                         a stay has at most delay + period (k + 1) strict steps
    /// ```
    pub fn by_closed_forms(&self, orbit: &Orbit, guard: &Term, doomed: Doomed) -> Option<Count> {
        let mut draft = self.follow(orbit)?;
        (guard.is_formula() && is_over(&orbit.update, guard)).then_some(())?;
        let ends = orbit.eventually(guard)?.negated();
        for index in &orbit.strict {
            let (given, before) = (&self.givens[*index], &self.move_of(*index).before);
            draft.require("the guard holds before a round", given, at(before, guard));
            if doomed == Doomed::InEachRound {
                draft.require("the guard fails in the long run", given, at(before, &ends));
            }
        }
        let mut amounts = Vec::new();
        for entry in self.entries(&orbit.transitions) {
            if doomed == Doomed::OnEntry {
                let (after, claim) = (&self.move_of(entry).after, guard.implies(&ends));
                is_over(after, &claim).then_some(())?;
                draft.require("the guard fails in the long run", &self.givens[entry], at(after, &claim));
            }
            let mut latest = Bound::ZERO;
            for form in orbit.forms.values().flatten() {
                let settled = settled_from(form, &mut |term| self.magnitude(&mut draft, orbit, entry, term))?;
                latest = latest.covering(&settled, Side::Upper);
            }
            amounts.push((entry, latest.plus(1).scaled(&orbit.period.into()).plus(orbit.delay)));
        }
        self.over_stays(draft, "closed forms", (&orbit.transitions, &orbit.strict), amounts)
    }

    /// With at most `period K` strict steps in a stay, a term stays within `Σ |coefficient| K^degree base^K / scale`.
    /// Without a count of the `stays`, those of the whole run are taken.
    pub fn ceiling_of_closed_form(&self, orbit: &Orbit, term: &Term, stays: Option<&Count>) -> Option<Ceiling> {
        let (mut draft, mut most, strict) = (self.follow(orbit)?, Bound::ZERO, orbit.strict.iter().copied());
        let steps = match stays {
            Some(count) => {
                let (scope, longest) = self.stay_of(&mut draft, count, strict)?;
                (*scope == orbit.transitions).then(|| longest.clone())?
            }
            None => self.total(&mut draft, strict.map(|index| (index, Bound::constant(1))))?,
        };
        let periods = steps.scaled(&Rational::new(1, orbit.period));
        for entry in self.entries(&orbit.transitions) {
            let mut values = Vec::new();
            for ClosedForm { terms, scale } in orbit.forms.get(term)? {
                let mut sum = Bound::ZERO;
                for ((base, degree), coefficient) in terms {
                    let growth = if base.is_one() { Bound::constant(1) } else { periods.raising(&base.into()) };
                    let magnitude = self.magnitude(&mut draft, orbit, entry, coefficient)?;
                    sum = sum + magnitude.times(&periods.pow(*degree)).times(&growth);
                }
                values.push(sum.scaled(&Rational::new(1, scale)));
            }
            for steps in 0..orbit.delay {
                values.push(self.magnitude(&mut draft, orbit, entry, &orbit.after(steps, term))?);
            }
            most = values.iter().fold(most, |most, value| most.covering(value, Side::Upper));
        }
        let potential = orbit.transitions.iter().map(|index| (self.transitions[*index].from, term.clone())).collect();
        Some(self.ceiling_from(draft, "closed form", potential, most))
    }

    /// States that the transitions follow the update, and by induction on `k` that the closed forms are right.
    fn follow(&self, orbit: &Orbit) -> Option<Draft> {
        let (mut draft, Orbit { transitions, strict, update, delay, period, .. }) = (self.draft(), orbit);
        (*period >= 1 && strict.is_subset(transitions)).then_some(())?;
        for index in transitions {
            self.transitions.get(*index).filter(|transition| transition.from != 0)?;
            let (given, step) = (&self.givens[*index], self.move_of(*index));
            for (variable, next) in update {
                let next = if strict.contains(index) {
                    value_at(update, next).and(Some(next.clone()))?
                } else {
                    (*variable).into()
                };
                step.before.get(variable)?;
                draft.require(
                    "a round applies the update",
                    given,
                    step.after.get(variable)?.equals(&value_at(&step.before, &next)?),
                );
            }
        }
        let always = Term::bool(true);
        for (term, forms) in &orbit.forms {
            (forms.len() == *period as usize).then_some(())?;
            for (ClosedForm { terms, scale }, steps) in forms.iter().zip(*delay..) {
                let is_plain = |term: &Term| value_at(update, term).is_some();
                let has_positive_bases = terms.keys().all(|(base, _)| base.is_positive());
                (scale.is_positive() && has_positive_bases && terms.values().chain([term]).all(is_plain))
                    .then_some(())?;
                let first = Term::sum(terms.iter().filter(|((_, degree), _)| *degree == 0).map(|(_, c)| c.clone()));
                draft.require(
                    "a closed form starts right",
                    &always,
                    first.equals(&orbit.after(steps, term).scaled(scale.clone())),
                );
                // (k + 1)^e = Σ C(e, d) k^d
                let mut next = BTreeMap::<(BigInt, u32), Vec<Term>>::new();
                for ((base, exponent), coefficient) in terms {
                    let mut binomial = BigInt::one();
                    for degree in 0..=*exponent {
                        next.entry((base.clone(), degree)).or_default().push(coefficient.scaled(base * &binomial));
                        binomial = binomial * (exponent - degree) / (degree + 1);
                    }
                }
                for (key, summands) in next {
                    let shifted = terms.get(&key).map_or(Term::int(0), |coefficient| orbit.after(*period, coefficient));
                    draft.require("a closed form obeys its recurrence", &always, shifted.equals(&Term::sum(summands)));
                }
            }
        }
        Some(draft)
    }

    /// A bound on `|term|` on arrival by an entry.
    fn magnitude(&self, draft: &mut Draft, orbit: &Orbit, entry: usize, term: &Term) -> Option<Bound> {
        let mut most = Bound::ZERO;
        for signed in [term.clone(), -term] {
            let (value, size) = (value_at(&self.move_of(entry).after, &signed)?, orbit.sizes.get(&(entry, signed))?);
            let fits = value.at_most(&self.size_at(draft, entry, size)?);
            draft.require("a coefficient starts at most at a size", &self.givens[entry], fits);
            most = most.covering(size.bound(), Side::Upper);
        }
        Some(most)
    }
}

/// A `k` from which on the first summand that is not 0 outweighs the others. Its coefficient is at least 1.
///
/// The others with its base weigh less than half once `k > 2 S`, where `S` is the sum of their magnitudes. Let the bases
/// be a factor `ρ` apart. Those with a lower base then weigh less than half once `ρ^k > 2 S k^D`, for the highest degree
/// `D`. That holds if `ρ^k >= k^2D` and `k > 2 log_ρ(2 S)`.
fn settled_from(form: &ClosedForm, magnitude: &mut dyn FnMut(&Term) -> Option<Bound>) -> Option<Bound> {
    let terms = Vec::from_iter(&form.terms);
    let (mut same, mut lower, mut ratio, mut highest) = (Bound::ZERO, Bound::ZERO, None::<Rational>, 0);
    for pair in terms.windows(2) {
        let [((base, degree), coefficient), ((next, _), _)] = pair else { continue };
        let size = magnitude(coefficient)?;
        if terms.last().is_some_and(|((greatest, _), _)| base < greatest) {
            (lower, highest) = (lower + size.clone(), highest.max(*degree));
        }
        if base == next {
            same = same + size;
        } else {
            ratio = ratio.into_iter().chain([Rational::new(next, base)]).min();
        }
    }
    let two = Rational::from(2);
    let outgrown = match ratio {
        None => Bound::ZERO,
        Some(ratio) if highest == 0 => lower.scaled(&two).log(&ratio, Side::Upper),
        Some(ratio) => {
            // From there on `k^2D` grows by less than `ρ` in each step.
            let stays_ahead = |k: &u32| {
                Rational::new(k + 1, *k).pow(2 * highest) <= ratio
                    && Rational::from(*k).pow(2 * highest) <= ratio.pow(*k)
            };
            lower.scaled(&two).log(&ratio, Side::Upper).scaled(&two).plus((1..=LATEST_START).find(stays_ahead)?)
        }
    };
    Some((same.scaled(&two) + outgrown).plus(1))
}
