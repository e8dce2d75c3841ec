//! Components of a ranking from linear templates, with coefficients of any size: plain, in phases, or in two pieces.

use std::collections::BTreeMap;

use super::guesses;
use super::linear::{Combination, Cube, Farkas, Paths, Template};
use super::residue::Residue;
use chora_algebra::{Budget, Rational};
use chora_checker::termination::{Level, Step};
use chora_logic::Term;
use chora_model::{Instance, Model, Place};

const PATH_CHECKS: u64 = 600;
const PROGRAM_STEPS: u64 = 1_500_000;
/// What setting up a linear program costs, for each path in it.
const STEPS_PER_PATH: usize = 600;
const MOST_PHASES: usize = 4;

/// Some executions of a step, with the piece that they start in and the one that they end in.
struct Path<'a> {
    step: &'a Step,
    cube: Cube,
    pieces: [bool; 2],
}

/// A template for each place, and each side of the border.
type Templates = BTreeMap<(Place, bool), Template>;

pub struct Linear<'a> {
    model: &'a Model,
    places: &'a [Place],
    budget: Budget,
}

impl<'a> Linear<'a> {
    pub fn new(model: &'a Model, places: &'a [Place], doublings: u32) -> Self {
        Self { model, places, budget: Budget::new(crate::doubled(PROGRAM_STEPS, doublings)) }
    }

    /// Components that together should take away at least one path of the residues.
    pub fn levels(&mut self, residues: &[Residue]) -> Option<Vec<Level>> {
        let paths = self.paths(residues)?;
        let whole = self.for_one_path(&paths, None).or_else(|| {
            // A ranking with fewer phases is one with more, too.
            self.solve(&paths, None, MOST_PHASES, &|_| true)?;
            (2..=MOST_PHASES).find_map(|phases| self.solve(&paths, None, phases, &|_| true))
        });
        let [place] = self.places else { return whole };
        whole.or_else(|| {
            let mut borders = guesses::borders(self.model, *place).into_iter();
            borders.find_map(|border| self.for_one_path(&split(&paths, &border), Some(&border)))
        })
    }

    fn paths<'s>(&self, residues: &[Residue<'s>]) -> Option<Vec<Path<'s>>> {
        let (mut splitter, mut paths) = (Paths::new(PATH_CHECKS), Vec::new());
        for Residue { step, exclusions, .. } in residues {
            let values = |at: &Instance| Vec::from_iter(self.variables(at.place).map(|variable| at.of(&variable)));
            let given = Term::and(step.hypotheses.iter().chain(exclusions).cloned());
            let (tests, watched) =
                ([&step.clause.constraints[..], exclusions].concat(), [&step.from, &step.to].map(values));
            let cubes = splitter.cubes(&given, &tests, &watched.concat(), &|_| false)?;
            paths.extend(cubes.into_iter().map(|cube| Path { step, cube, pieces: [true; 2] }));
        }
        Some(paths)
    }

    fn variables(&self, place: Place) -> impl Iterator<Item = Term> + use<> {
        guesses::state_at(self.model, place).into_iter().map(Term::from)
    }

    /// A component that rises on no path, and falls on all or else on one.
    fn for_one_path(&mut self, paths: &[Path], border: Option<&Term>) -> Option<Vec<Level>> {
        let mut targets = (0..paths.len()).filter(|_| paths.len() > 1);
        (self.solve(paths, border, 1, &|_| true))
            .or_else(|| targets.find_map(|target| self.solve(paths, border, 1, &|path| path == target)))
    }

    /// On the strict paths the first phase falls, each later one rises by less than the one before it, and the last is
    /// not negative. On the others none rises.
    fn solve(
        &mut self,
        paths: &[Path],
        border: Option<&Term>,
        phases: usize,
        is_strict: &dyn Fn(usize) -> bool,
    ) -> Option<Vec<Level>> {
        paths.first()?;
        self.budget.spend(STEPS_PER_PATH * phases * paths.len()).ok()?;
        let mut farkas = Farkas::default();
        let sides = [true].into_iter().chain(border.map(|_| false));
        let keys = Vec::from_iter(sides.flat_map(|side| self.places.iter().map(move |place| (*place, side))));
        let mut template = |key: &(Place, bool)| {
            let constant = farkas.template([Term::int(1)], &Rational::new(1, 1 << 16));
            (*key, farkas.template(self.variables(key.0), &Rational::ONE).joined(constant))
        };
        let phases: Vec<Templates> = (0..phases).map(|_| keys.iter().map(&mut template).collect()).collect();
        for (index, Path { step, cube, pieces }) in paths.iter().enumerate() {
            let mut earlier = Combination::default();
            for phase in &phases {
                let value = |at: &Instance, piece: bool| phase[&(at.place, piece)].at(|term| at.of(term));
                let before = value(&step.from, pieces[0]);
                let rise = value(&step.to, pieces[1]) - before.clone();
                farkas.require(cube, if is_strict(index) { (rise - earlier).plus(1) } else { rise });
                earlier = before;
            }
            if is_strict(index) {
                farkas.require(cube, earlier.scaled(-1));
            }
        }
        let solution = farkas.solve(&mut self.budget)?;
        let scale = solution.denominator(phases.iter().flat_map(Templates::values));
        let level = |phase: &Templates| {
            let piece = |place: Place, side: bool| solution.term(&phase[&(place, side)], &scale);
            let term = |place: Place| match border {
                Some(border) => Term::ite(&Term::int(0).at_most(border), &piece(place, true), &piece(place, false)),
                None => piece(place, true),
            };
            Level(self.places.iter().map(|place| (*place, term(*place))).collect())
        };
        Some(phases.iter().map(level).collect())
    }
}

/// The paths, told apart by whether `border` is negative before and after.
fn split<'s>(paths: &[Path<'s>], border: &Term) -> Vec<Path<'s>> {
    let side = |at: &Instance, piece: bool| if piece { -&at.of(border) } else { at.of(border).plus(1) };
    let part = |Path { step, cube, .. }: &Path<'s>, pieces: [bool; 2]| {
        Some(Path { step, cube: cube.restricted(&[side(&step.from, pieces[0]), side(&step.to, pieces[1])])?, pieces })
    };
    let choices = [[true, true], [true, false], [false, true], [false, false]];
    paths.iter().flat_map(|path| choices.into_iter().filter_map(move |pieces| part(path, pieces))).collect()
}
