//! The one interface to everything that guesses conjuncts of contracts and loop invariants.

use super::monitor::{Activity, Event, Fate, Monitor};
use chora_model::{Annotations, Clause, Model};

/// A source of candidates. None is trusted, so a guess may be false.
pub trait Generator {
    /// For statistics and traces.
    fn name(&self) -> &'static str;

    /// `earlier` holds what the generators before this one have proposed.
    fn guess(&self, model: &Model, clauses: &[Clause], earlier: &Annotations) -> Annotations;
}

/// A function or closure as a generator.
pub struct Named<F>(pub &'static str, pub F);

impl<F: Fn(&Model, &[Clause], &Annotations) -> Annotations> Generator for Named<F> {
    fn name(&self) -> &'static str {
        self.0
    }

    fn guess(&self, model: &Model, clauses: &[Clause], earlier: &Annotations) -> Annotations {
        self.1(model, clauses, earlier)
    }
}

/// The candidates of all the generators, which run in the order given.
pub fn generate(
    generators: &[&dyn Generator],
    model: &Model,
    clauses: &[Clause],
    monitor: &dyn Monitor,
) -> Annotations {
    let mut candidates = Annotations::default();
    for generator in generators {
        monitor.notice(Event::Started(Activity::Generator(generator.name())));
        for (place, formula) in generator.guess(model, clauses, &candidates).iter() {
            monitor.notice(Event::Candidate { place, formula, fate: Fate::Proposed });
            candidates.add(place, formula);
        }
        monitor.notice(Event::Finished);
    }
    candidates
}
