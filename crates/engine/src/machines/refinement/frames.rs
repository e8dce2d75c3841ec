//! Frame i over-approximates the states that i steps reach. A state in it from which a bad step follows is traced
//! backwards: either to the start, or until a frame has no predecessor for it, which gives a lemma.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::atoms::Encoding;
use chora_explore::unrolled::{Condition, Step};
use chora_sat::{Answer, Lit, Solver};

/// The solver is replaced after so many questions, as each leaves gates behind.
const QUESTIONS_PER_SOLVER: u32 = 1_000;

pub enum Stop {
    /// The inputs of a run that ends in a bad step.
    Reached(Vec<Step>),
    OutOfTicks,
}

/// The states at a place in which some of its atoms, in their order, have these values. The first is being there.
#[derive(Clone)]
struct Cube {
    place: usize,
    literals: Vec<(usize, bool)>,
}

impl Cube {
    fn includes(&self, other: &Self) -> bool {
        let mut others = other.literals.iter();
        self.place == other.place && self.literals.iter().all(|literal| others.any(|same| same == literal))
    }
}

/// With these inputs, each state of the cube takes a step into that of the successor, or without one, a bad step.
struct Obligation {
    cube: Cube,
    inputs: Step,
    successor: Option<usize>,
}

struct Frame {
    /// Assuming it switches on the lemmas of this frame, and of the later ones.
    switch: Lit,
    /// The cubes that this frame excludes, and no later one.
    excluded: Vec<Cube>,
}

pub struct Frames {
    encoding: Encoding,
    /// That a step is of the kind to be excluded.
    target: Lit,
    frames: Vec<Frame>,
    solver: Solver,
    questions: u32,
    ticks_left: u64,
}

impl Frames {
    pub fn new(encoding: Encoding, target: Lit) -> Self {
        let start = Frame { switch: encoding.atoms[0][0].now, excluded: Vec::new() };
        let mut frames =
            Self { encoding, target, frames: vec![start], solver: Solver::default(), questions: 0, ticks_left: 0 };
        frames.add_frame();
        frames
    }

    /// Gives the lemmas of an invariant that excludes the target.
    pub fn refine(&mut self, ticks: u64) -> Result<Vec<Vec<Condition>>, Stop> {
        self.ticks_left = ticks;
        loop {
            let last = self.frames.len() - 1;
            while self.is_satisfiable(&[self.frames[last].switch, self.target])? {
                let obligation = self.obligation(self.target, None)?;
                self.discharge(obligation, last)?;
            }
            self.add_frame();
            if let Some(level) = self.propagate()? {
                let cubes = self.frames[level..].iter().flat_map(|frame| &frame.excluded);
                return Ok(cubes.map(|cube| self.conditions(cube)).collect());
            }
        }
    }

    fn conditions(&self, cube: &Cube) -> Vec<Condition> {
        let atoms = &self.encoding.atoms[cube.place];
        cube.literals.iter().map(|&(atom, is_set)| Condition { is_set, ..atoms[atom].condition }).collect()
    }

    fn add_frame(&mut self) {
        self.frames.push(Frame { switch: self.encoding.network.input(), excluded: Vec::new() });
        self.link(self.frames.len() - 1);
    }

    fn link(&mut self, level: usize) {
        if level > 1 {
            self.solver
                .add_clause(&self.encoding.network, &[!self.frames[level - 1].switch, self.frames[level].switch]);
        }
    }

    /// Moves each lemma as far on as it holds. If that leaves a frame like the next, it is an invariant.
    fn propagate(&mut self) -> Result<Option<usize>, Stop> {
        for level in 1..self.frames.len() - 1 {
            for cube in self.frames[level].excluded.clone() {
                if self.frames[level].excluded.iter().any(|kept| kept.includes(&cube))
                    && let Some(core) = self.unreachable_part(&cube, level + 1)?
                {
                    self.exclude(core, level + 1);
                }
            }
            if self.frames[level].excluded.is_empty() {
                return Ok(Some(level));
            }
        }
        Ok(None)
    }

    /// Excludes the obligation's cube from the frame at `level`, unless a run reaches it.
    fn discharge(&mut self, first: Obligation, last: usize) -> Result<(), Stop> {
        let (mut obligations, mut queue) = (vec![first], BinaryHeap::from([(Reverse(last), 0)]));
        while let Some((Reverse(level), index)) = queue.pop() {
            let cube = obligations[index].cube.clone();
            if cube.place == 0 {
                let chain = std::iter::successors(Some(index), |&index| obligations[index].successor);
                return Err(Stop::Reached(chain.map(|index| obligations[index].inputs.clone()).collect()));
            }
            let excludes = |frame: &Frame| frame.excluded.iter().any(|known| known.includes(&cube));
            let excluded_up_to = match self.frames[level..].iter().rposition(excludes) {
                Some(further) => level + further,
                None => match self.unreachable_part(&cube, level)? {
                    Some(core) => self.learn(core, level)?,
                    None => {
                        let after = self.literals(&cube, true);
                        let arrives = self.encoding.network.all(after);
                        obligations.push(self.obligation(arrives, Some(index))?);
                        queue.extend([(Reverse(level - 1), obligations.len() - 1), (Reverse(level), index)]);
                        continue;
                    }
                },
            };
            // Following it up in later frames finds runs that are longer than there are frames.
            queue.extend((excluded_up_to < last).then_some((Reverse(excluded_up_to + 1), index)));
        }
        Ok(())
    }

    /// Widens a cube that the frame at `level` need not have, and excludes it. Gives the last frame that then does.
    fn learn(&mut self, mut cube: Cube, mut level: usize) -> Result<usize, Stop> {
        // Bits go first, as a lemma about the program's own comparisons is the likelier to be inductive.
        for literal in cube.literals.clone().into_iter().skip(1).rev() {
            let mut wider = cube.clone();
            wider.literals.retain(|kept| *kept != literal);
            if wider.literals.len() < cube.literals.len()
                && let Some(core) = self.unreachable_part(&wider, level)?
            {
                cube = core;
            }
        }
        while level + 1 < self.frames.len()
            && let Some(core) = self.unreachable_part(&cube, level + 1)?
        {
            (cube, level) = (core, level + 1);
        }
        self.exclude(cube, level);
        Ok(level)
    }

    fn exclude(&mut self, cube: Cube, level: usize) {
        self.frames[..=level].iter_mut().for_each(|frame| frame.excluded.retain(|known| !cube.includes(known)));
        self.add_lemma(&cube, level);
        self.frames[level].excluded.push(cube);
    }

    fn add_lemma(&mut self, cube: &Cube, level: usize) {
        let clause = self.literals(cube, false).into_iter().chain([self.frames[level].switch]).map(|lit| !lit);
        self.solver.add_clause(&self.encoding.network, &Vec::from_iter(clause));
    }

    fn literals(&self, cube: &Cube, after_step: bool) -> Vec<Lit> {
        let atoms = &self.encoding.atoms[cube.place];
        let lit =
            |&(atom, holds): &(usize, bool)| (if after_step { atoms[atom].next } else { atoms[atom].now }) ^ !holds;
        cube.literals.iter().map(lit).collect()
    }

    /// If no step leads into the cube from the rest of the frame before `level`: the part of it that shows so.
    fn unreachable_part(&mut self, cube: &Cube, level: usize) -> Result<Option<Cube>, Stop> {
        let before = self.literals(cube, false);
        let (is_inside, after) = (self.encoding.network.all(before), self.literals(cube, true));
        let is_reached = self.is_satisfiable(&[&[self.frames[level - 1].switch, !is_inside], &after[..]].concat())?;
        Ok((!is_reached).then(|| self.in_core(cube, &after)))
    }

    /// Keeps the place, and those literals whose `assumptions` the solver has needed.
    fn in_core(&self, cube: &Cube, assumptions: &[Lit]) -> Cube {
        let mut core = self.solver.core().to_vec();
        // Several atoms may be one literal, and the first of them will do.
        let mut is_needed =
            |lit: &Lit| core.iter().position(|needed| needed == lit).map(|at| core.swap_remove(at)).is_some();
        let kept = cube.literals.iter().zip(assumptions).filter(|(literal, lit)| is_needed(lit) || literal.0 == 0);
        Cube { place: cube.place, literals: kept.map(|(literal, _)| *literal).collect() }
    }

    /// The state of the solver's model, widened to a cube from all of which its inputs bring about the `outcome`.
    fn obligation(&mut self, outcome: Lit, successor: Option<usize>) -> Result<Obligation, Stop> {
        let (solver, atoms) = (&self.solver, &self.encoding.atoms);
        let place = atoms.iter().position(|atoms| solver.value(atoms[0].now) == Some(true)).unwrap_or(0);
        let literals = atoms[place].iter().enumerate().filter_map(|(at, atom)| Some((at, solver.value(atom.now)?)));
        let (mut cube, inputs) = (Cube { place, literals: literals.collect() }, self.encoding.step(solver));
        if place != 0 {
            let bits = self.encoding.inputs.iter().flat_map(|(_, bits)| bits);
            let mut assumptions: Vec<_> = bits.filter_map(|&bit| Some(bit ^ !solver.value(bit)?)).collect();
            let state = self.literals(&cube, false);
            assumptions.extend([!outcome].iter().chain(&state));
            if !self.is_satisfiable(&assumptions)? {
                cube = self.in_core(&cube, &state);
            }
        }
        Ok(Obligation { cube, inputs, successor })
    }

    fn is_satisfiable(&mut self, assumptions: &[Lit]) -> Result<bool, Stop> {
        self.questions += 1;
        let mut before = self.solver.ticks();
        if self.questions.is_multiple_of(QUESTIONS_PER_SOLVER) {
            (self.solver, before) = (Solver::default(), 0);
            for level in 1..self.frames.len() {
                self.link(level);
                self.frames[level].excluded.clone().iter().for_each(|cube| self.add_lemma(cube, level));
            }
        }
        let answer = self.solver.solve(&self.encoding.network, assumptions, self.ticks_left);
        self.ticks_left = self.ticks_left.saturating_sub(self.solver.ticks() - before);
        match answer {
            _ if self.ticks_left == 0 => Err(Stop::OutOfTicks),
            Answer::Satisfiable => Ok(true),
            Answer::Unsatisfiable => Ok(false),
            Answer::Unknown => Err(Stop::OutOfTicks),
        }
    }
}
