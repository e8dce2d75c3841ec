//! The checker of ranking arguments.
//!
//! A run that never ends goes round one loop forever, or makes an endless chain of calls within one recursive
//! component, while the inner loops and the other calls between these steps all end. So it is enough to rank the
//! steps of each such cycle, relying on invariants for inner loops and on postconditions for inner calls.

mod cycle;
mod ranking;

use std::rc::Rc;

pub use cycle::{Cycle, Step};
pub use ranking::{Level, Ranking};

use super::Certificate;
use chora_logic::Term;
use chora_logic::prover::{Effort, Prover};
use chora_model::{Model, Place};
use chora_program::{FunctionId, Location, Program, Property};

/// The proof that every run without signed overflow ends.
#[derive(Clone, Debug)]
pub struct Ranked {
    certificate: Certificate,
    rankings: Vec<Ranking>,
}

/// The ranking at one loop head or function entry, in the user's terms.
#[derive(Clone, Debug)]
pub struct Measure {
    pub place: Place,
    /// The loop's keyword, or else the definition of the function that recurses or holds the cycle.
    pub at: Location,
    pub function: FunctionId,
    /// Most significant first. A cycle that is never repeated has just 0.
    pub components: Vec<Term>,
}

impl Ranked {
    /// `rankings` has one entry for each of [`Cycle::all`]. The certificate must be for termination, so that it
    /// rules out blocking assumptions, calls of functions without a body and whatever is not supported.
    pub fn check(certificate: Certificate, rankings: Vec<Ranking>, effort: Effort) -> Option<Self> {
        let model = certificate.model();
        let cycles = Cycle::all(model, &model.clauses(), certificate.annotations());
        let mut prover = Prover::new(effort);
        let mut is_ranked = |(cycle, ranking): (&Cycle, &Ranking)| {
            let mut descends = |step: &Step| prover.prove(&step.hypotheses, &ranking.descends(step)).is_proved();
            ranking.is_well_formed(model, &cycle.places) && cycle.steps.iter().all(&mut descends)
        };
        let is_complete = model.property == Property::Termination && cycles.len() == rankings.len();
        (is_complete && cycles.iter().zip(&rankings).all(&mut is_ranked)).then_some(Self { certificate, rankings })
    }

    /// The invariants and contracts that the rankings rest on.
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    pub fn model(&self) -> &Rc<Model> {
        self.certificate.model()
    }

    /// One for each loop and each recursive function, in the order of the source.
    pub fn measures(&self, program: &Program) -> Vec<Measure> {
        let model = self.model();
        let places = Cycle::places(model).into_iter().zip(&self.rankings);
        let each = places.flat_map(|(places, ranking)| places.into_iter().map(move |place| (place, ranking)));
        let mut measures = Vec::from_iter(each.map(|(place, ranking)| {
            let (function, at) = locate(program, model, place);
            let levels = ranking.0.iter().map(|level| level.at(place));
            Measure {
                place,
                at,
                function,
                components: levels.chain(ranking.0.is_empty().then(|| Term::int(0))).collect(),
            }
        }));
        measures.sort_by_key(|measure| measure.at);
        measures
    }
}

/// The function that the cycle through `place` is in, and the loop's keyword or else that function's definition.
pub fn locate(program: &Program, model: &Model, place: Place) -> (FunctionId, Location) {
    if let Place::Loop(id) = place
        && let Some((function, source)) = model.loop_(id).source
    {
        return (function, source.at);
    }
    let function = model.procedure(model.procedure_at(place)).function;
    let function = if function == program.start { program.entry } else { function };
    (function, program.function(function).at)
}
