//! Postconditions about cells: of a procedure without recursion, and of a linear recursion.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::accumulators::Accumulator;
use super::state::{State, Write, root};
use super::sweep::{Sweep, Swept, replaced, slope};
use super::walk::Walker;
use chora_logic::{Kind, Symbol, Term};
use chora_model::{Output, Place, Procedure, ProcedureId};

/// What the paths to an exit establish, in the vocabulary of the postcondition.
#[derive(Default)]
pub struct Effect {
    pub facts: Vec<Term>,
    pub writes: Vec<Write>,
}

impl<'a> Walker<'a> {
    pub fn summarize_procedure(&mut self, id: ProcedureId) {
        let procedure = self.model.procedure(id);
        let mut start = State::default();
        for (input, _) in procedure.all_inputs() {
            start.values.insert(input, self.unknown_like(input));
        }
        self.recursive_calls.clear();
        let exits = self.walk(id, None, start.clone());
        if id == self.model.start || procedure.arrays.is_empty() {
            return;
        }
        let is_alone = self.model.components[procedure.component].len() == 1;
        let (leaves, steps): (Vec<_>, Vec<_>) = exits.into_iter().partition(|exit| exit.calls == 0);
        let effect = match (&self.merged(leaves.clone())[..], &self.merged(steps)[..]) {
            _ if !is_alone => None,
            (_, []) => Some(self.effect_of_paths(procedure, &start, &leaves)),
            ([leaf], [step]) if step.calls == 1 => self.effect_of_levels(procedure, &start, leaf, step),
            _ => None,
        };
        match effect {
            Some(Effect { facts, writes }) => {
                let frames = procedure.written_arrays.iter().map(|output| {
                    Write::frame(
                        &writes,
                        output.variable,
                        [output.variable, output.at_exit].map(|x| self.model.term(x)).each_ref(),
                    )
                });
                self.guess(Place::Post(id), facts.into_iter().chain(frames.collect::<Vec<_>>()));
                self.writes.insert(id, writes);
            }
            None if is_alone => {
                let leaves = self.effect_of_paths(procedure, &start, &leaves);
                self.guess_by_halves(id, &start, &leaves);
            }
            None => {}
        }
    }

    fn effect_of_paths(&self, procedure: &Procedure, start: &State, exits: &[State]) -> Effect {
        let (model, mut effect) = (self.model, Effect::default());
        for exit in exits {
            let value = |output: &Output| exit.value(model, output.variable);
            let finals = procedure.all_outputs().map(|output| (root(&value(output)).clone(), output.at_exit));
            let inputs = start.values.iter().map(|(input, unknown)| (unknown.clone(), *input));
            let names =
                finals.chain(inputs).filter_map(|(unknown, name)| Some((unknown.as_unknown()?, model.term(name))));
            let names: BTreeMap<_, _> = names.collect();
            let named = |term: &Term| {
                exit.resolved(term, &|symbol| names.contains_key(&symbol))
                    .substitute(|symbol| names.get(&symbol).cloned())
            };
            let writes = exit
                .writes
                .iter()
                .map(|write| write.mapped(|term| Some(named(term)).filter(|term| self.is_known(term))));
            effect.writes.extend(writes.filter(|write| !effect.writes.contains(write)).collect::<Vec<_>>());

            let mut facts: Vec<_> = exit.facts.iter().map(named).collect();
            for output in &procedure.outputs {
                let closed = exit.resolved(&value(output), &|symbol| {
                    start.values.values().any(|input| input.as_unknown() == Some(symbol))
                });
                facts.push(Term::from(output.at_exit).equals(&named(&closed)));
            }
            for (write, output) in
                exit.writes.iter().flat_map(|write| procedure.written_arrays.iter().map(move |output| (write, output)))
            {
                if let Some(indices) = write.indices().filter(|_| write.array == output.variable) {
                    facts.push(named(
                        &model.term(output.at_exit).select_all(&indices).equals(&value(output).select_all(&indices)),
                    ));
                }
            }
            let conditions =
                Vec::from_iter(exit.conditions.iter().map(named).filter(|condition| self.is_known(condition)));
            let results = procedure.outputs.iter().filter(|output| value(output).as_int().is_some());
            let outcome = Term::and(results.map(|output| Term::from(output.at_exit).equals(&value(output))));
            // A path is told from the others by its conditions, or else by its result.
            let guard = match conditions.len() == exit.conditions.len() && !conditions.is_empty() {
                _ if exits.len() == 1 => Term::bool(true),
                true => Term::and(conditions.iter().cloned()),
                false => Term::and(conditions.iter().cloned().chain([outcome])),
            };
            facts.extend(conditions.into_iter().filter(|_| exits.len() == 1));
            effect.facts.extend(facts.iter().filter(|fact| fact.has_cells()).map(|fact| guard.implies(fact)));
        }
        effect
    }

    /// The levels that recurse are the rounds, and the leaf is the level after the last.
    fn effect_of_levels(&mut self, procedure: &Procedure, start: &State, leaf: &State, step: &State) -> Option<Effect> {
        let sweep = self.levels(procedure, start, step)?;
        let at_leaf = |term: &Term| sweep.at(term, &sweep.count());
        let mut effect = Effect { facts: vec![], writes: sweep.writes(step) };
        effect.facts.extend(sweep.relation(step, &Term::clone).iter().map(|fact| sweep.always(fact)));
        effect.facts.extend(sweep.relation(leaf, &Term::clone).iter().map(at_leaf));
        let last = leaf
            .writes
            .iter()
            .map(|write| write.mapped(|term| Some(at_leaf(&sweep.in_round(term))).filter(|term| self.is_known(term))));
        effect.writes.extend(last);
        for output in &procedure.outputs {
            let [deeper, own] = [
                self.results.get(&(1, output.variable))?,
                &sweep.dated(step, &step.value(self.model, output.variable)),
            ];
            let (first, last) =
                (at_leaf(&sweep.dated(leaf, &leaf.value(self.model, output.variable))), Term::from(output.at_exit));
            // The result is gathered on the way up, or in an argument on the way down.
            let carried = procedure.all_inputs().find(|(input, _)| first.contains(&start.values[input]));
            let accumulator = match carried.filter(|_| own == deeper) {
                Some((input, ghost)) if first == start.values[&input] => Accumulator {
                    previous: first,
                    next: sweep.dated(step, &step.values[&ghost]),
                    first: input.into(),
                    last,
                    is_backwards: false,
                },
                _ if own == deeper => {
                    effect.facts.push(last.equals(&first));
                    continue;
                }
                _ => Accumulator { previous: deeper.clone(), next: own.clone(), first, last, is_backwards: true },
            };
            effect.facts.extend(sweep.gather(&accumulator, &Term::clone).facts);
        }
        Some(self.without_height(procedure, effect))
    }

    fn levels(&mut self, procedure: &Procedure, start: &State, step: &State) -> Option<Sweep<'a>> {
        let (model, round) = (self.model, self.unknown());
        let (mut known, mut arrays) = (BTreeMap::new(), Vec::new());
        for (input, ghost) in procedure.all_inputs() {
            let (before, passed) = (&start.values[&input], step.values.get(&ghost)?);
            if let Some(output) = procedure.written_arrays.iter().find(|output| output.variable == input) {
                let (deeper, [first, last]) =
                    (self.results.get(&(1, input)).cloned(), [input, output.at_exit].map(|x| model.term(x)));
                arrays.push(Swept { variable: input, start: before.clone(), deeper, first, last });
            } else if passed == before {
                known.insert(before.as_unknown()?, model.term(input));
            } else if let Some(stride) = Some(passed)
                .filter(|value| value.sort().dimensions() == 0)
                .and_then(|value| (&value.without_wrapping() - before).as_int().cloned())
            {
                known.insert(before.as_unknown()?, Term::from(input) + round.scaled(stride));
            }
        }
        known.values().any(|value| value.contains(&round)).then_some(())?;
        let mut sweep =
            Sweep { model, round, pace: BigInt::one(), end: Term::from(procedure.height).plus(-1), known, arrays };
        // If one test of the counters is all that decides, the levels need no ghost to count them.
        if let [test] = &step.conditions[..]
            && let test = sweep.in_round(&test.without_wrapping())
            && let Kind::AtMostZero(margin) | Kind::NonZero(margin) = test.kind()
            && let Some(pace) = slope(margin, &sweep.round)
                .filter(|pace| !pace.is_zero() && margin.is_linear() && sweep.is_closed(margin))
        {
            let first = sweep.at(margin, &Term::int(0));
            (sweep.end, sweep.pace) = match test.kind() {
                Kind::NonZero(_) => (first.scaled(-pace.signum()), pace.abs()),
                _ => ((-&first).plus(1), Some(pace).filter(BigInt::is_positive)?),
            };
        }
        Some(sweep)
    }

    /// A result that counts the levels is a better name for the height.
    fn without_height(&self, procedure: &Procedure, mut effect: Effect) -> Effect {
        let height = Term::from(procedure.height);
        let is_output = |symbol: Symbol| procedure.outputs.iter().any(|output| output.at_exit == symbol);
        let counts = |fact: &Term| match fact.kind() {
            Kind::Zero(difference) if difference.is_linear() && difference.mentions(&is_output) => {
                slope(difference, &height)
                    .filter(|slope| slope.abs().is_one())
                    .and(difference.solved_for(&height, &Term::int(0)))
            }
            _ => None,
        };
        if let Some(value) = effect.facts.iter().find_map(counts) {
            effect.facts.push(Term::int(1).at_most(&height));
            effect.facts.iter_mut().for_each(|fact| *fact = replaced(fact, &height, &value));
            effect
                .writes
                .iter_mut()
                .for_each(|write| *write = write.mapped(|term| Some(replaced(term, &height, &value))));
        }
        effect
    }
}
