//! Scales a model's large sizes down, for sampling only.
//!
//! Constants that lie close together, such as 99999 and 100000, become one parameter plus their distance from it.
//! The parameters vary from run to run, so a guess speaks of them and not of their small values.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use chora_algebra::Random;
use chora_logic::{Kind, Symbol, Symbols, Term};
use chora_model::{Action, Model};

/// Smaller sizes can be run as they are, and larger constants are the limits of types.
const SIZES: std::ops::Range<i128> = 17..1 << 28;
/// Any constant from here on may be an index, if it is below a size.
const LARGE: i128 = 128;
const CLOSE: i128 = 3;
/// A size that is a multiple of a smaller one, by at most this, stays so.
const LARGEST_RATIO: i128 = 4;

#[derive(Default)]
pub struct Scale {
    /// Each with its true value, in rising order.
    pub parameters: Vec<(Symbol, i128)>,
    /// For each size, the index of its parameter and the multiple of it.
    sizes: BTreeMap<i128, (usize, i128)>,
}

impl Scale {
    pub fn of(model: &Model, symbols: &mut Symbols) -> Self {
        let (mut limits, mut all) = (BTreeSet::new(), Vec::new());
        for procedure in &model.procedures {
            for (edge, action) in
                procedure.edges.iter().flat_map(|edge| edge.actions.iter().map(move |action| (edge, action)))
            {
                let is_repeated = procedure.is_recursive
                    || procedure.loops.iter().any(|id| model.loop_(*id).body.contains(&edge.from));
                let terms = action.terms().iter();
                limits.extend(match action {
                    Action::Assume(test) if is_repeated => {
                        constants(test.atoms().iter().filter(|atom| !atom.has_cells() && !is_equation(atom)))
                    }
                    Action::Assign(..) | Action::Call { .. } => {
                        constants(terms.flat_map(arms).filter(|arm| arm.as_int().is_some()))
                    }
                    _ => BTreeSet::new(),
                });
                all.extend(action.terms());
            }
        }
        let largest = limits.last().copied().unwrap_or(0);
        limits.extend(constants(all.iter().copied()).range(LARGE..largest.max(LARGE)));
        // The constants of a conversion to a narrow type are no sizes.
        let widths: BTreeSet<_> =
            Term::subterms(all).into_iter().filter_map(|part| part.as_wrap()?.1.as_int()?.to_i128()).collect();
        limits.retain(|limit| {
            widths.iter().flat_map(|width| [*width, width / 2]).all(|width| (limit - width).abs() > 2 * CLOSE)
        });

        let mut scale = Self::default();
        for cluster in Vec::from_iter(limits).chunk_by(|low, high| high - low <= CLOSE) {
            let near = cluster[0] - 1..=cluster[cluster.len() - 1] + 1;
            let roundness = |size: &i128| {
                (
                    (0..9)
                        .take_while(|digits| size % 10i128.pow(*digits) == 0)
                        .count()
                        .max(size.trailing_zeros() as usize / 2),
                    cluster.contains(size),
                )
            };
            let size = near.max_by_key(roundness).unwrap_or_default();
            let divides = |(_, base): &(Symbol, i128)| size % base == 0 && size / base <= LARGEST_RATIO;
            if !scale.parameters.last().is_some_and(divides) {
                scale.parameters.push((symbols.fresh(), size));
            }
            let at = scale.parameters.len() - 1;
            scale.sizes.insert(size, (at, size / scale.parameters[at].1));
        }
        scale
    }

    /// A small value for each parameter.
    pub fn draw(&self, random: &mut Random, most: i64) -> Vec<i128> {
        let count = self.parameters.len() as i64;
        self.values(2, |multiple| random.between(0, (most / multiple as i64 / count).max(2)).into())
    }

    /// Values that are proportional to `least`.
    pub fn rising_from(&self, least: i128) -> Vec<i128> {
        self.values(0, |_| least)
    }

    /// The sizes keep their order. `gap` is told the greatest multiple of each parameter.
    fn values(&self, mut least: i128, mut gap: impl FnMut(i128) -> i128) -> Vec<i128> {
        let value = |at: usize| {
            let multiple =
                self.sizes.values().filter(|(own, _)| *own == at).map(|(_, multiple)| *multiple).max().unwrap_or(1);
            let value = least + gap(multiple);
            least = value * multiple + i128::from(self.parameters.len() > 3);
            value
        };
        (0..self.parameters.len()).map(value).collect()
    }

    /// What becomes of a constant that is near a size, at these values of the parameters.
    pub fn image(&self, constant: i128, values: &[i128]) -> Option<i128> {
        let value_of = |symbol| Some(values[self.parameters.iter().position(|(own, _)| *own == symbol)?].into());
        self.scaled(&constant.into())?.evaluate(&value_of)?.to_i128()
    }

    fn scaled(&self, constant: &BigInt) -> Option<Term> {
        let magnitude = constant.abs().to_i128().filter(|magnitude| SIZES.contains(magnitude))?;
        let near = self.sizes.range(magnitude - 2 * CLOSE..=magnitude + 2 * CLOSE);
        let (size, (at, multiple)) = near.min_by_key(|(size, _)| (*size - magnitude).abs())?;
        Some(Term::from(self.parameters[*at].0).scaled(*multiple).plus(magnitude - size).scaled(constant.signum()))
    }

    pub fn has_size(term: &Term) -> bool {
        constants([term]).last().is_some_and(|largest| *largest >= LARGE)
    }

    /// With parameters for the sizes.
    pub fn applied(&self, term: &Term) -> Term {
        if self.sizes.is_empty() {
            return term.clone();
        }
        term.replace(&mut |part| match part.kind() {
            Kind::Int(constant) => self.scaled(constant),
            Kind::Sum(constant, parts) => {
                let parts = parts.iter().map(|(part, factor)| (self.applied(part), factor.clone()));
                Some(self.scaled(constant)? + Term::linear(BigInt::ZERO, parts))
            }
            _ => None,
        })
    }
}

fn is_equation(atom: &Term) -> bool {
    matches!(atom.kind(), Kind::Zero(term) | Kind::NonZero(term) if term.linear_parts().0.abs() < LARGE.into())
}

fn arms(term: &Term) -> Vec<&Term> {
    if let Kind::Ite(_, then, otherwise) = term.kind() { [arms(then), arms(otherwise)].concat() } else { vec![term] }
}

fn constants<'a>(terms: impl IntoIterator<Item = &'a Term>) -> BTreeSet<i128> {
    let constant = |part: &Term| match part.kind() {
        Kind::Int(constant) | Kind::Sum(constant, _) => constant.abs().to_i128(),
        _ => None,
    };
    Term::subterms(terms).into_iter().filter_map(constant).filter(|size| SIZES.contains(size)).collect()
}
