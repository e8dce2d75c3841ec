//! Watches the engines for `--stats` and `--trace`, and keeps the supervisor's report up to date.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use super::stats::Stats;
use super::trace::Narrator;
use crate::quotes::Quotes;
use crate::report::{Report, complain, count, printable};
use crate::supervisor::Supervisor;
use chora_checker::{Proof, Verdict};
use chora_engine::{Activity, Event, Fate, Monitor};
use chora_logic::Term;
use chora_logic::smt::Meter;
use chora_model::{Model, Place};
use chora_program::Program;

/// How often the supervisor gets new statistics.
const TICK: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
pub struct WatchArguments {
    /// Report time and solver work by engine and by generator of candidates
    #[arg(long)]
    stats: bool,
    /// Say on standard error why each candidate invariant fell
    #[arg(long)]
    trace: bool,
}

/// The report that stands if the run is stopped, and the statistics to add to it.
struct Standing {
    report: Report,
    stats: Option<Stats>,
}

impl Standing {
    fn full_report(&self) -> Report {
        self.stats.iter().fold(self.report.clone(), |report, stats| stats.added_to(report))
    }
}

fn lock(standing: &Mutex<Standing>) -> MutexGuard<'_, Standing> {
    standing.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Watcher<'a> {
    program: &'a Program,
    quotes: &'a Quotes<'a>,
    offer: &'a dyn Fn(Report),
    standing: &'a Mutex<Standing>,
    /// Only for `--stats`.
    meter: Option<Meter>,
    traces: bool,
    model: RefCell<Option<Rc<Model>>>,
    /// The generator that runs, or ran last.
    generator: Cell<&'static str>,
    proposers: RefCell<BTreeMap<(Place, Term), Vec<&'static str>>>,
}

/// Does the `work` under a watcher. `report` stands until the work offers a better one.
pub fn watching<T>(
    arguments: &WatchArguments,
    (program, quotes): (&Program, &Quotes),
    supervisor: &Supervisor,
    report: Report,
    work: impl FnOnce(&Watcher) -> T,
) -> T {
    let standing = &Mutex::new(Standing { report, stats: arguments.stats.then(Stats::default) });
    thread::scope(|scope| {
        let (_working, done) = mpsc::channel::<()>();
        // The timeout may come in the middle of a long call of the solver, whose time must not be missing.
        if arguments.stats {
            scope.spawn(move || {
                while done.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    let mut standing = lock(standing);
                    standing.stats.iter_mut().for_each(|stats| stats.charge(None));
                    supervisor.provisionally(standing.full_report());
                }
            });
        }
        work(&Watcher {
            program,
            quotes,
            offer: &|report| supervisor.provisionally(report),
            standing,
            meter: arguments.stats.then(Meter::default),
            traces: arguments.trace,
            model: RefCell::default(),
            generator: Cell::default(),
            proposers: RefCell::default(),
        })
    })
}

impl Watcher<'_> {
    /// Makes `report` the one that stands if the run is stopped, and returns it with the statistics.
    pub fn provisionally(&self, report: Report) -> Report {
        self.charge();
        let mut standing = lock(self.standing);
        standing.report = report;
        let report = standing.full_report();
        (self.offer)(report.clone());
        report
    }

    /// Counts the conjuncts of a checked proof for the generators that proposed them.
    pub fn credit(&self, verdict: &Verdict) {
        let Verdict::True(proof) = verdict else { return };
        let certificate = match &**proof {
            Proof::Inductive(certificate) => certificate,
            Proof::Ranked(ranked) => ranked.certificate(),
            Proof::Unrolled(_) | Proof::Explored(_) | Proof::Shaped(_) => return,
        };
        self.count(|stats| {
            for (place, formula) in certificate.annotations().iter() {
                let proposers = self.proposers_of(place, formula);
                for name in &proposers {
                    stats.generator(name).in_proof += 1;
                    stats.generator(name).alone_in_proof += u64::from(proposers.len() == 1);
                }
            }
        });
    }

    fn proposers_of(&self, place: Place, formula: &Term) -> Vec<&'static str> {
        self.proposers.borrow().get(&(place, formula.clone())).cloned().unwrap_or_default()
    }

    fn count(&self, update: impl FnOnce(&mut Stats)) {
        if let Some(stats) = &mut lock(self.standing).stats {
            update(stats);
        }
    }

    fn charge(&self) {
        self.count(|stats| stats.charge(self.meter.as_ref().map(Meter::steps)));
    }

    fn trace(&self, line: impl FnOnce(&Narrator) -> Option<String>) {
        if let Some(model) = self.model.borrow().as_ref().filter(|_| self.traces)
            && let Some(line) = line(&Narrator { program: self.program, model, quotes: self.quotes })
        {
            complain(printable(&line));
        }
    }

    fn follow(&self, place: Place, formula: &Term, fate: Fate) {
        let running = self.generator.get();
        let generators = match fate {
            Fate::Proposed | Fate::RefutedBySample(_) => vec![running],
            Fate::Asked | Fate::NotInductive(_) | Fate::Inductive => self.proposers_of(place, formula),
        };
        if matches!(fate, Fate::Proposed) && !self.proposers_of(place, formula).contains(&running) {
            self.proposers.borrow_mut().entry((place, formula.clone())).or_default().push(running);
        }
        self.count(|stats| {
            for name in &generators {
                let row = stats.generator(name);
                match fate {
                    Fate::Proposed => row.proposed += 1,
                    Fate::RefutedBySample(_) => row.refuted_by_samples += 1,
                    Fate::Asked => row.goals += 1,
                    Fate::Inductive => row.inductive += 1,
                    Fate::NotInductive(_) => {}
                }
            }
        });
        self.trace(|tell| Some(format!("  [{}] {}", generators.join(", "), tell.candidate(place, formula, fate)?)));
    }
}

impl Monitor for Watcher<'_> {
    fn notice(&self, event: Event) {
        if self.meter.is_none() && !self.traces {
            return;
        }
        match event {
            Event::Turn { engine, round, model } => {
                self.model.replace(Some(model.clone()));
                self.charge();
                self.count(|stats| stats.start_turn(engine));
                self.trace(|_| Some(format!("{}, round {round}", engine.name())));
            }
            Event::Extended(model) => _ = self.model.replace(Some(model.clone())),
            Event::Started(activity) => {
                if let Activity::Generator(name) = activity {
                    self.generator.set(name);
                }
                self.charge();
                self.count(|stats| stats.set_activity(Some(activity)));
            }
            Event::Finished => {
                self.charge();
                self.count(|stats| stats.set_activity(None));
            }
            Event::Candidate { place, formula, fate } => self.follow(place, formula, fate),
            Event::CheckOpen(failure) => self.trace(|tell| Some(format!("  {}", tell.open_check(failure)?))),
            Event::Unsettled(left) => {
                self.trace(|_| Some(format!("  the budget ran out with {} unsettled", count(left, "candidate"))));
            }
        }
    }
}
