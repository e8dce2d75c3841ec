//! `--stats`: where the time and the solver's work went, and what became of each generator's candidates.

use std::time::Instant;

use serde::Serialize;

use crate::report::Report;
use chora_engine::{Activity, EngineName};

/// The fields are the keys of the JSON, as `docs/usage.md` describes them.
#[derive(Default, Serialize)]
pub struct Stats {
    engines: Vec<Engine>,
    generators: Vec<Generator>,
    /// Who is charged for the time since the last reading.
    #[serde(skip)]
    running: (Option<EngineName>, Option<Activity>),
    /// The last readings of the clock and of the solver's steps.
    #[serde(skip)]
    readings: (Option<Instant>, u64),
}

#[derive(Default, Serialize)]
struct Cost {
    name: &'static str,
    seconds: f64,
    solver_steps: u64,
}

#[derive(Default, Serialize)]
struct Engine {
    #[serde(flatten)]
    cost: Cost,
    rounds: u32,
    phases: Vec<Cost>,
}

/// A candidate counts for each generator that proposed it, and again in each round that it is tried in.
#[derive(Default, Serialize)]
pub struct Generator {
    #[serde(flatten)]
    cost: Cost,
    pub refuted_by_samples: u64,
    pub proposed: u64,
    /// How often the prover was asked whether a clause keeps one of its candidates.
    pub goals: u64,
    pub inductive: u64,
    pub in_proof: u64,
    /// Those in the proof that no other generator proposed.
    pub alone_in_proof: u64,
}

/// The row of this name, which is added if it is new.
fn row<'a, T: Default>(rows: &'a mut Vec<T>, name: &'static str, cost: fn(&mut T) -> &mut Cost) -> &'a mut T {
    let index = rows.iter_mut().position(|row| cost(row).name == name).unwrap_or(rows.len());
    if index == rows.len() {
        rows.push(T::default());
        cost(&mut rows[index]).name = name;
    }
    &mut rows[index]
}

impl Stats {
    pub fn generator(&mut self, name: &'static str) -> &mut Generator {
        row(&mut self.generators, name, |generator| &mut generator.cost)
    }

    pub fn start_turn(&mut self, engine: EngineName) {
        row(&mut self.engines, engine.name(), |engine| &mut engine.cost).rounds += 1;
        self.running = (Some(engine), None);
    }

    pub fn set_activity(&mut self, activity: Option<Activity>) {
        self.running.1 = activity;
    }

    /// Charges whoever is running for the time since the last call, and for the solver's steps if they are given.
    pub fn charge(&mut self, solver_steps: Option<u64>) {
        let (now, total) = (Instant::now(), solver_steps.unwrap_or(self.readings.1));
        let (before, earlier_total) = std::mem::replace(&mut self.readings, (Some(now), total));
        let (Some(before), (Some(engine), activity)) = (before, self.running) else { return };
        let add = |cost: &mut Cost| {
            cost.seconds += (now - before).as_secs_f64();
            cost.solver_steps += total.saturating_sub(earlier_total);
        };
        let engine = row(&mut self.engines, engine.name(), |engine| &mut engine.cost);
        add(&mut engine.cost);
        match activity {
            Some(Activity::Phase(name)) => add(row(&mut engine.phases, name, |phase| phase)),
            Some(Activity::Generator(name)) => {
                add(row(&mut engine.phases, "generators", |phase| phase));
                add(&mut self.generator(name).cost);
            }
            None => {}
        }
    }

    pub fn added_to(&self, mut report: Report) -> Report {
        report.lines.extend(self.lines());
        report.json.insert("stats".into(), serde_json::to_value(self).unwrap_or_default());
        report
    }

    fn lines(&self) -> Vec<String> {
        let heading = |name: &str| format!("  {name:<22}{:>8}{:>14}", "seconds", "solver steps");
        let cost = |indent: &str, Cost { name, seconds, solver_steps }: &Cost| {
            format!("  {:<22}{seconds:>8.3}{solver_steps:>14}", format!("{indent}{name}"))
        };
        let columns =
            |cells: &[&dyn ToString]| cells.iter().map(|cell| format!("{:>10}", cell.to_string())).collect::<String>();
        let mut lines = vec!["Statistics:".to_owned(), heading("engine") + &columns(&[&"rounds"])];
        for engine in &self.engines {
            lines.push(cost("", &engine.cost) + &columns(&[&engine.rounds]));
            lines.extend(engine.phases.iter().map(|phase| cost("  ", phase)));
        }
        if !self.generators.is_empty() {
            let names = columns(&[&"refuted", &"proposed", &"goals", &"inductive", &"in proof", &"alone"]);
            lines.push(heading("generator") + &names);
        }
        for row in &self.generators {
            let Generator { refuted_by_samples, proposed, goals, inductive, in_proof, alone_in_proof, .. } = row;
            let counts = columns(&[refuted_by_samples, proposed, goals, inductive, in_proof, alone_in_proof]);
            lines.push(cost("", &row.cost) + &counts);
        }
        lines
    }
}
