//! Guesses about the numbers of objects, and about the block that a check for leaks watches. Such a number is only
//! equal to another, or made earlier, so no other generator gets the ghosts.

use super::Site;
use chora_logic::Term;
use chora_model::{Holder, Role};

pub fn fit(site: &Site) -> Vec<Term> {
    let (model, mut guesses) = (site.model, Vec::new());
    let mut vocabulary = model.vocabulary(site.table.place);
    vocabulary.retain(|symbol| !matches!(model.variable(*symbol).role, Role::AtLoopEntry(_)));
    let holding = |is_wanted: &dyn Fn(Holder) -> bool| {
        Vec::from_iter(
            vocabulary.iter().copied().filter(|own| model.holder(model.original(*own)).is_some_and(is_wanted)),
        )
    };
    for ghost in holding(&|holder| matches!(holder, Holder::Watched(_))) {
        let Some(Holder::Watched(own)) = model.holder(model.original(ghost)) else { continue };
        let (watched, region) = (Term::from(ghost), model.region_of_number(ghost));
        let pointers =
            vocabulary.iter().filter(|other| model.is_pointer(**other) && model.region_of_number(**other) == region);
        let others = holding(&|holder| holder == Holder::Watched(own) || holder == Holder::Held(own));
        let others = Vec::from_iter(
            others.iter().chain(pointers).filter(|other| **other != ghost).map(|other| Term::from(*other)),
        );
        guesses.extend([watched.equals_zero(), Term::int(0).at_most(&watched)]);
        for (at, other) in others.iter().enumerate() {
            let is_other = watched.equals(other);
            guesses.extend([is_other.clone(), Term::or([watched.equals_zero(), is_other.negated()])]);
            guesses.push(Term::or([watched.equals_zero(), is_other.clone()]));
            let either = |second: &Term| Term::or([watched.equals_zero(), is_other.clone(), watched.equals(second)]);
            guesses.extend(others[..at].iter().map(either));
            guesses.extend(others[..at].iter().map(|second| Term::or([is_other.clone(), watched.equals(second)])));
        }
    }
    for count in holding(&|holder| matches!(holder, Holder::Count(_))) {
        let numbers =
            vocabulary.iter().filter(|other| model.region_of_number(**other) == model.region_of_number(count));
        guesses.extend(numbers.map(|number| Term::from(*number).at_most(&count.into())));
    }
    guesses
}
