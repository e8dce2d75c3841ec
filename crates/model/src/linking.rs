//! Drops the variables of memory that bear on nothing, and makes the others inputs and outputs of the procedures.

use std::collections::{BTreeMap, BTreeSet};

use super::build::Builder;
use super::memory::{Holder, Memory, Region};
use super::{Action, Output, Procedure, ProcedureId, Role, Shape, Tracking};
use chora_logic::{Symbol, Term};

/// The global variables of memory that a procedure and its callees mention, and those that they set.
#[derive(Clone, Default, PartialEq)]
struct Footprint {
    used: BTreeSet<Symbol>,
    written: BTreeSet<Symbol>,
}

impl Builder<'_> {
    pub fn link_memory(&mut self, shape: &Shape) {
        let Some(memory) = self.memory.filter(|_| !self.holders.is_empty()) else { return };
        let needed = self.needed(shape.memory == Tracking::Arrays && !shape.is_sliced);
        for edge in self.model.procedures.iter_mut().flat_map(|procedure| &mut procedure.edges) {
            edge.actions.retain(|action| match action {
                Action::Assign(target, _) | Action::Define(target, _) | Action::Havoc(target) => {
                    needed.contains(target)
                }
                Action::Assume(_) | Action::Input(_) | Action::Call { .. } | Action::Check { .. } => true,
            });
        }
        self.holders.retain(|_, symbol| needed.contains(symbol));
        self.carriers
            .retain(|(_, is_input, variable), carrier| needed.contains(if *is_input { variable } else { carrier }));
        for (holder, symbol) in &self.holders {
            self.model.variables[symbol.0 as usize].name = memory.name(*holder, None);
        }
        let footprints = self.footprints(memory);
        let start = self.model.start;
        let passed: Vec<_> = self
            .model
            .procedure_ids()
            .zip(&footprints)
            .map(|(id, footprint)| match id == start {
                true => Default::default(),
                false => self.extend_interface(memory, id, footprint),
            })
            .collect();
        for action in self
            .model
            .procedures
            .iter_mut()
            .flat_map(|procedure| &mut procedure.edges)
            .flat_map(|edge| &mut edge.actions)
        {
            if let Action::Call { callee, arguments, results } = action {
                arguments.extend(passed[callee.index()].0.iter().cloned());
                results.extend(&passed[callee.index()].1);
            }
        }
    }

    /// Those that a condition or one of the program's integer variables depends on. Dropping the others changes no run.
    /// Contracts for people also say what becomes of the contents.
    fn needed(&self, keeps_contents: bool) -> BTreeSet<Symbol> {
        let mut sources = BTreeMap::<Symbol, Vec<Symbol>>::new();
        let is_optional = |symbol: &Symbol| {
            matches!(self.model.variable(*symbol).role, Role::Memory(_) | Role::Temporary | Role::Stray)
        };
        let mut pending: Vec<_> =
            (0..self.model.variables.len() as u32).map(Symbol).filter(|symbol| !is_optional(symbol)).collect();
        for action in self.model.procedures.iter().flat_map(Procedure::actions) {
            let read = action.terms().iter().flat_map(Term::symbols);
            match action {
                Action::Assign(target, _) | Action::Define(target, _) => {
                    sources.entry(*target).or_default().extend(read)
                }
                Action::Assume(_)
                | Action::Input(_)
                | Action::Havoc(_)
                | Action::Call { .. }
                | Action::Check { .. } => pending.extend(read),
            }
        }
        // An unnamed integer may be a parameter or a result too.
        for procedure in &self.model.procedures {
            pending.extend(procedure.inputs.iter().chain(procedure.outputs.iter().map(|output| &output.variable)));
        }
        for (&(_, is_input, variable), &carrier) in &self.carriers {
            let (to, from) = if is_input { (variable, carrier) } else { (carrier, variable) };
            sources.entry(to).or_default().push(from);
        }
        for (holder, symbol) in &self.holders {
            if let Holder::Content(region, ..) = holder {
                pending.extend(keeps_contents.then_some(symbol));
                sources.entry(*symbol).or_default().extend(self.holders.get(&Holder::Mark(*region)));
            }
        }
        let mut needed = BTreeSet::new();
        while let Some(symbol) = pending.pop() {
            if needed.insert(symbol) {
                pending.extend(sources.remove(&symbol).into_iter().flatten());
            }
        }
        needed
    }

    fn footprints(&self, memory: &Memory) -> Vec<Footprint> {
        let mut footprints = vec![Footprint::default(); self.model.procedures.len()];
        for component in &self.model.components {
            let mut has_grown = true;
            while std::mem::take(&mut has_grown) {
                for id in component {
                    let found = self.footprint(memory, self.model.procedure(*id), &footprints);
                    has_grown |= found != footprints[id.index()] && self.model.procedure(*id).is_recursive;
                    footprints[id.index()] = found;
                }
            }
        }
        footprints
    }

    fn footprint(&self, memory: &Memory, procedure: &Procedure, known: &[Footprint]) -> Footprint {
        let mut found = Footprint::default();
        for action in procedure.actions() {
            found.written.extend(action.targets());
            found.used.extend(action.terms().iter().flat_map(Term::symbols));
            if let Action::Call { callee, .. } = action {
                found.used.extend(&known[callee.index()].used);
                found.written.extend(&known[callee.index()].written);
            }
        }
        found.used.extend(&found.written);
        let holders = found.used.iter().filter_map(|symbol| self.model.holder(*symbol));
        let marks = holders.filter_map(|holder| match holder {
            Holder::Content(region, ..) => self.holders.get(&Holder::Mark(region)),
            _ => None,
        });
        found.used.extend(marks.collect::<Vec<_>>());
        // The one object of a region lives within the call whose local it is, so no caller knows anything of it.
        let is_at_home = |region: usize| {
            !memory.regions[&region].has_many_objects && self.homes.contains(&(procedure.function, region))
        };
        let is_shared =
            |holder: Holder| memory.is_global(holder) && !Memory::region_behind(holder).is_some_and(is_at_home);
        for symbols in [&mut found.used, &mut found.written] {
            symbols.retain(|symbol| self.model.holder(*symbol).is_some_and(is_shared));
        }
        found
    }

    /// Returns the arguments and the results that each call gets in addition.
    fn extend_interface(
        &mut self,
        memory: &Memory,
        id: ProcedureId,
        footprint: &Footprint,
    ) -> (Vec<Term>, Vec<Symbol>) {
        let function = self.model.procedure(id).function;
        let is_own = |holder: &Holder, is_input: bool| match *holder {
            Holder::Pointer(variable, _) => {
                is_input && memory.program.function(function).parameters.contains(&variable)
            }
            Holder::Held(_) => is_input,
            Holder::Result(owner, _) => !is_input && owner == function,
            Holder::Content(..)
            | Holder::Size(_)
            | Holder::Count(_)
            | Holder::Mark(_)
            | Holder::Length(_)
            | Holder::Latest(_)
            | Holder::Watched(_)
            | Holder::Slot(_) => false,
        };
        let [inputs, outputs] = [(true, &footprint.used), (false, &footprint.written)].map(|(is_input, globals)| {
            let own = Vec::from_iter(
                self.holders.iter().filter(|(holder, _)| is_own(holder, is_input)).map(|(_, symbol)| *symbol),
            );
            let mut pairs =
                Vec::from_iter(own.into_iter().map(|variable| (variable, self.carrier(function, variable, is_input))));
            pairs.extend(globals.iter().map(|global| (*global, *global)));
            pairs.sort_by_key(|(variable, _)| self.model.variable(*variable).dimensions > 0);
            pairs
        });
        for (input, _) in &inputs {
            let ghost = self.ghost_of(*input, Role::AtEntry, |x| format!("old({x})"));
            let is_array = self.model.variable(*input).dimensions > 0;
            let procedure = &mut self.model.procedures[id.index()];
            if is_array {
                procedure.arrays.push((*input, ghost));
            } else {
                procedure.inputs.push(*input);
                procedure.entry_values.push(ghost);
            }
        }
        for &(variable, _) in &outputs {
            let output = Output { variable, at_exit: self.ghost_of(variable, Role::AtExit, |x| format!("{x}'")) };
            let is_array = self.model.variable(variable).dimensions > 0;
            let procedure = &mut self.model.procedures[id.index()];
            if is_array { &mut procedure.written_arrays } else { &mut procedure.outputs }.push(output);
        }
        (
            inputs.iter().map(|(_, passed)| self.model.term(*passed)).collect(),
            outputs.iter().map(|(_, taken)| *taken).collect(),
        )
    }

    /// Finds what each function calls the memory that its contract and its loops speak of.
    pub fn name_memory(&mut self, shape: &Shape) {
        let Some(memory) = self.memory.filter(|_| !self.holders.is_empty()) else { return };
        self.model
            .crowded_regions
            .extend(memory.regions.iter().filter(|(_, own)| own.has_many_objects).map(|(id, _)| id));
        let pointees = self.holders.iter().filter_map(|(holder, symbol)| Some((*symbol, memory.pointee(*holder)?)));
        self.model.pointees.extend(pointees.filter(|(_, region)| memory.regions[region].has_many_objects));
        self.model.marks_displaced = memory.marks_displaced;
        self.model.views = memory.views(&self.holders, &self.model.loops);
        let regions = BTreeSet::from_iter(self.holders.keys().filter_map(|holder| Memory::region_behind(*holder)));
        let entry = shape.roots.first().copied().unwrap_or(memory.program.entry);
        let names_of = |has_quality: fn(&Region) -> bool| {
            let chosen = regions.iter().filter(|id| has_quality(&memory.regions[id]));
            chosen.map(|id| memory.input_name(*id, Some(entry))).collect()
        };
        self.model.presumptions.separate = names_of(|region| region.is_presumed_private);
        self.model.presumptions.strings = names_of(|region| region.is_string);
        for place in self.model.places() {
            let function = self.model.function_at(place);
            for symbol in self.model.whole_vocabulary(place) {
                if let Some(holder) = self.model.holder(symbol) {
                    self.model
                        .local_names
                        .entry((function, symbol))
                        .or_insert_with(|| memory.name(holder, Some(function)));
                }
            }
        }
    }
}
