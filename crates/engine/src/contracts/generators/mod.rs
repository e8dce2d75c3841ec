//! The generators that fit candidates to sample runs, in the manner of Daikon, or filter them by those runs.

mod blocks;
mod bounds;
mod cases;
mod cells;
mod conditions;
mod divisibility;
mod equations;
mod features;
mod magnitudes;
mod numbers;
mod powers;
mod weakenings;

use std::collections::BTreeMap;
use std::rc::Rc;

use super::samples::{Samples, Table};
use crate::Context;
use crate::generator::{Generator, Named, generate};
use crate::houdini::Refuted;
use crate::monitor::{Event, Fate, Monitor, phase};
use Breadth::{Narrow, Stated, Wide, Widest};
use chora_logic::{Kind, Term};
use chora_model::{Annotations, Clause, Model, Place};
use conditions::Conditions;
use numbers::Numbers;

/// How widely to guess.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Breadth {
    /// The program's own conditions, as they stand.
    Stated,
    /// Also their variants, signs, strides, and linear equations, under a branch condition too.
    Narrow,
    /// Also polynomial equations, bounds, powers, divisibility and case splits.
    Wide,
    /// Also the values that variables had when a loop was entered, and what failed proofs
    /// suggest. The number says how often the budgets have been doubled.
    Widest(u32),
}

impl Breadth {
    pub fn is_widest(self) -> bool {
        self >= Widest(0)
    }

    fn doublings(self) -> u32 {
        if let Widest(doublings) = self { doublings } else { 0 }
    }

    /// A budget of time, which doubles.
    pub fn doubled(self, budget: u64) -> u64 {
        crate::doubled(budget, self.doublings())
    }

    /// A limit on a size. It grows by equal steps, since time and memory grow faster than the size.
    pub fn stretched(self, limit: usize) -> usize {
        limit * (1 + self.doublings() as usize)
    }
}

/// All that a generator may look at for one place.
struct Site<'a> {
    model: &'a Model,
    table: &'a Table<'a>,
    /// The table with one column for all that agree in every sample.
    distinct: &'a Table<'a>,
    breadth: Breadth,
    numbers: &'a Numbers,
    conditions: &'a Conditions,
    /// The candidates that counterexamples to induction have refuted, at all places.
    refuted: &'a [Refuted],
}

type Fit = fn(&Site) -> Vec<Term>;

/// The generators that need no samples of a place, each with the least breadth at which it runs.
const FROM_CONDITIONS: [(&str, Breadth, Fit); 4] = [
    ("unreachable", Stated, |_| vec![Term::bool(false)]),
    ("conditions", Stated, conditions::stated),
    ("neighbours", Narrow, conditions::neighbours),
    ("weakenings", Widest(0), weakenings::fit),
];

const FROM_SAMPLES: [(&str, Breadth, Fit); 15] = [
    ("equations", Narrow, equations::polynomial),
    ("exponentials", Wide, equations::exponential),
    ("blocks", Narrow, blocks::fit),
    ("signs", Narrow, bounds::signs),
    ("strides", Narrow, divisibility::strides),
    ("thresholds", Wide, bounds::thresholds),
    ("octagons", Wide, bounds::octagons),
    ("triples", Wide, bounds::triples),
    ("slopes", Wide, bounds::slopes),
    ("powers", Wide, powers::values),
    ("exponents", Wide, powers::exponents),
    ("multiples", Wide, powers::multiples),
    ("divisors", Wide, divisibility::divisors),
    ("congruences", Wide, divisibility::congruences),
    ("cases", Narrow, cases::implications),
];

/// Guesses about magnitudes get so many times the usual samples, since a run refutes one far sooner than the prover.
const MAGNITUDE_SAMPLINGS: usize = 4;
/// The few that bounds on magnitudes rest on, in a program whose invariants are polynomial.
const BESIDE_MAGNITUDES: [(&str, Fit); 4] = [
    ("conditions", conditions::without_limits),
    ("equations", equations::quadratic),
    ("signs", bounds::signs),
    ("strides", divisibility::strides),
];

/// Keeps the samples from one round to the next.
#[derive(Default)]
pub struct Guesser {
    pub samples: Samples,
}

impl Guesser {
    /// The widest guesses, and those of the other engines. If Houdini left some unsettled, it goes on with those
    /// instead once its budget has doubled.
    pub fn guess_widest(&mut self, context: &mut Context, doublings: u32) -> Annotations {
        if doublings > 0 && context.unsettled.iter().next().is_some() {
            return std::mem::take(&mut context.unsettled);
        }
        let mut candidates = self.guess(context, Widest(doublings));
        candidates.extend(&context.candidates);
        candidates
    }

    fn sample(&mut self, context: &mut Context, breadth: Breadth) {
        let constants = Numbers::of(&context.model()).constants;
        phase(context.monitor, "sampling", || self.samples.extend(context, &constants, breadth));
        context.add_hint(self.samples.violation.clone().unwrap_or_default());
    }

    fn survey<'a>(&'a self, context: &'a Context, breadth: Breadth) -> Survey<'a> {
        let model = context.model();
        let tables = model.places().into_iter().map(|place| self.samples.table(&model, place, breadth));
        Survey {
            tables: tables.map(|table| (table.without_copies(), table)).collect(),
            conditions: Conditions::of(&model, &context.clauses(), breadth),
            refuted: &context.refuted,
            numbers: Numbers::of(&model),
            monitor: context.monitor,
            breadth,
            model,
        }
    }

    /// A small set of candidates that bound magnitudes. Beside polynomials, each further one is slow to refute.
    /// `None` if a sample run violates the property.
    pub fn guess_magnitudes(context: &mut Context) -> Option<Annotations> {
        let mut guesser = Self { samples: Samples::varied() };
        (0..MAGNITUDE_SAMPLINGS).for_each(|_| guesser.sample(context, Widest(0)));
        guesser.samples.violation.is_none().then_some(())?;
        let (model, clauses, mut survey) = (context.model(), context.clauses(), guesser.survey(context, Widest(0)));
        let run = |survey: &Survey, fits: &[(&'static str, Fit)], last: Option<&dyn Generator>| {
            let fitted =
                Vec::from_iter(fits.iter().map(|&(name, fit)| Fitted { name, fit, needs_samples: true, survey }));
            let generators = Vec::from_iter(fitted.iter().map(|generator| generator as &dyn Generator).chain(last));
            generate(&generators, &model, &clauses, context.monitor)
        };
        for (distinct, whole) in &mut survey.tables {
            magnitudes::keep_to_reads(whole, &clauses);
            *distinct = whole.without_copies();
        }
        let mut guesses = run(&survey, &BESIDE_MAGNITUDES, None);
        // A bound is guessed where its variable changes, since the samples there have its extremes.
        let tables = survey.tables.iter().map(|(_, table)| (table.place, table.clone())).collect();
        let propagation = Named("propagation", |model: &Model, clauses: &[Clause], earlier: &Annotations| {
            conditions::propagate(model, clauses, &tables, earlier)
        });
        for table in survey.tables.iter_mut().flat_map(|(distinct, whole)| [distinct, whole]) {
            magnitudes::keep_to_changes(table, &clauses);
        }
        guesses.extend(&run(&survey, &[("magnitudes", magnitudes::bounds)], Some(&propagation)));
        guesses.extend(&run(&survey, &[("sign-cases", magnitudes::by_sign)], None));
        Some(guesses)
    }

    /// Candidates that hold on all sample runs.
    pub fn guess(&mut self, context: &mut Context, breadth: Breadth) -> Annotations {
        self.sample(context, breadth);
        let (model, clauses, monitor) = (context.model(), context.clauses(), context.monitor);
        let survey = self.survey(context, breadth);
        let mut fitted = Vec::new();
        for (list, needs_samples) in [(&FROM_CONDITIONS[..], false), (&FROM_SAMPLES[..], true)] {
            let chosen = list.iter().filter(|(_, least, _)| *least <= breadth);
            fitted.extend(chosen.map(|&(name, _, fit)| Fitted { name, fit, needs_samples, survey: &survey }));
        }
        let tables: BTreeMap<Place, Table> =
            model.places().into_iter().map(|place| (place, self.samples.table(&model, place, Narrow))).collect();
        let ranges = Named("result-ranges", |model: &Model, _: &[Clause], earlier: &Annotations| {
            conditions::result_ranges(model, &tables, earlier)
        });
        let propagation = Named("propagation", |model: &Model, clauses: &[Clause], earlier: &Annotations| {
            conditions::propagate(model, clauses, &tables, earlier)
        });
        let mut generators: Vec<&dyn Generator> = fitted.iter().map(|generator| generator as _).collect();
        if breadth > Narrow {
            generators.push(&ranges);
        }
        generators.push(&propagation);
        let summaries =
            Named("array-summaries", |model: &Model, _: &[Clause], _: &Annotations| cells::summaries(model, &tables));
        let cells = Named("cells", |model: &Model, _: &[Clause], earlier: &Annotations| {
            // An earlier guess may yet fall, so only the narrow ones trust it.
            survey.about_cells(model, if breadth > Narrow { &context.invariants } else { earlier })
        });
        if model.has_memory() {
            generators.extend([&summaries as &dyn Generator, &cells]);
        }
        generate(&generators, &model, &clauses, monitor)
    }
}

/// What the generators of one round share.
struct Survey<'a> {
    model: Rc<Model>,
    /// For each place, its table without copies and its whole table.
    tables: Vec<(Table<'a>, Table<'a>)>,
    breadth: Breadth,
    numbers: Numbers,
    conditions: Conditions,
    refuted: &'a [Refuted],
    monitor: &'a dyn Monitor,
}

impl Survey<'_> {
    fn site<'s>(&'s self, (distinct, table): &'s (Table, Table)) -> Site<'s> {
        let Self { model, breadth, numbers, conditions, refuted, .. } = self;
        Site { model, table, distinct, breadth: *breadth, numbers, conditions, refuted }
    }

    fn about_cells(&self, model: &Model, known: &Annotations) -> Annotations {
        let (shapes, roles, mut guesses) = (cells::Shapes::of(model), cells::Roles::of(model), Annotations::default());
        for site in self.tables.iter().map(|tables| self.site(tables)).filter(|site| !site.table.states().is_empty()) {
            cells::fit(&site, &shapes, &roles, known.at(site.table.place))
                .iter()
                .for_each(|guess| guesses.add(site.table.place, &site.table.decoded(guess)));
        }
        guesses
    }
}

/// A generator that works place by place, and whose guesses the samples filter.
struct Fitted<'a> {
    name: &'static str,
    fit: Fit,
    needs_samples: bool,
    survey: &'a Survey<'a>,
}

impl Generator for Fitted<'_> {
    fn name(&self) -> &'static str {
        self.name
    }

    fn guess(&self, _: &Model, _: &[Clause], _: &Annotations) -> Annotations {
        let (&Survey { breadth, monitor, .. }, mut guesses) = (self.survey, Annotations::default());
        let sites = self.survey.tables.iter().map(|tables| self.survey.site(tables));
        for site @ Site { table, .. } in sites.filter(|site| !self.needs_samples || !site.table.rows.is_empty()) {
            let place = table.place;
            for formula in (self.fit)(&site).iter().flat_map(|guess| expanded(guess).conjuncts()) {
                // Where numbers may wrap, polynomial facts need the bounds that only wider guesses bring.
                let is_premature = breadth == Narrow && table.may_wrap && !formula.is_linear();
                if is_premature || table.is_trivial(&formula) {
                    continue;
                }
                let decoded = table.decoded(&formula);
                if let Some(row) = table.refutation(&formula) {
                    monitor.notice(Event::Candidate { place, formula: &decoded, fate: Fate::RefutedBySample(row) });
                } else if breadth.is_widest() || !table.is_weakening(&formula) {
                    guesses.add(place, &decoded);
                }
            }
        }
        guesses
    }
}

/// With products of sums multiplied out, so that two spellings of one guess are the same term.
fn expanded(formula: &Term) -> Term {
    formula.rewrite(|term| {
        let Kind::Product(factors) = term.kind() else { return term };
        let distribute = |product: Term, factor: &Term| {
            let (left, right) = (summands(&product), summands(factor));
            (left.len() * right.len() <= 64)
                .then(|| Term::sum(left.iter().flat_map(|a| right.iter().map(move |b| a * b))))
        };
        factors.iter().try_fold(Term::int(1), distribute).unwrap_or(term)
    })
}

fn summands(term: &Term) -> Vec<Term> {
    let (constant, parts) = term.linear_parts();
    parts.into_iter().map(|(part, coefficient)| part.scaled(coefficient)).chain([Term::int(constant)]).collect()
}
