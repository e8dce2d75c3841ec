//! Candidates from failed proofs: a refuted guess, weakened just enough to hold in the state that refuted it.
//!
//! Samples miss rare paths. If `x == 0` held in all of them and a counterexample to induction has `x = 6`, then
//! `x >= 0`, `x <= 6` and `x % 6 == 0` are guessed.

use num_integer::Integer;
use num_traits::{One, Signed};

use super::Site;
use chora_logic::{Kind, Operator, Term};

const WEAKENED_PER_PLACE: usize = 12;

pub fn fit(site: &Site) -> Vec<Term> {
    let here = site.refuted.iter().filter(|refuted| refuted.place == site.table.place && refuted.formula.is_linear());
    let mut refuted: Vec<_> = here.filter(|refuted| site.table.is_informed_by(&refuted.formula)).collect();
    refuted.sort_by_key(|refuted| refuted.formula.size());
    let mut guesses = Vec::new();
    for refuted in refuted.into_iter().take(site.breadth.stretched(WEAKENED_PER_PLACE)) {
        let (Kind::AtMostZero(term) | Kind::Zero(term)) = refuted.formula.kind() else { continue };
        let Some(value) = term.evaluate(&|symbol| refuted.state.get(&symbol).cloned()) else { continue };
        let (dividend, modulus) = match (refuted.formula.kind(), term.kind()) {
            (Kind::AtMostZero(_), _) => {
                guesses.push(term.at_most(&Term::int(value)));
                continue;
            }
            (_, Kind::Binary(Operator::Mod | Operator::Rem, dividend, modulus)) => {
                (dividend, modulus.as_int().map_or(One::one(), |modulus| modulus.gcd(&value)))
            }
            _ => {
                guesses.push(term.scaled(value.signum()).within(0, value.abs()));
                (term, value.abs())
            }
        };
        guesses.push(dividend.modulo(&Term::int(modulus)).equals_zero());
    }
    guesses
}
