//! The nodes and transitions of a region: a transition for each path of a move, and a node for each stop.
//!
//! Control-flow refinement gives a stop several nodes. As in Doménech, Gallagher and Genaim, "Control-Flow Refinement
//! by Partial Evaluation", each node is the set of predicates that hold on arrival.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::Signed;

use crate::queries::{Queries, over_variables};
use chora_checker::cost::at;
use chora_checker::cost::flow::{Move, Node, Region, Stop, Transition};
use chora_engine::linear::{Cube, Paths};
use chora_logic::{Kind, Symbol, Term};

/// The solver calls for the paths of one region.
const PATH_CHECKS: u64 = 4_000;
/// A refinement with more transitions than this is given up.
const TRANSITION_LIMIT: usize = 140;
/// Of the disjunctions that held before a stop was reached, so many small ones are split into paths.
const PAST_TESTS: usize = 2;
const SMALL_TEST: u32 = 12;
/// The states on arrival are split by at most so many predicates.
const SPLIT_LIMIT: usize = 2;

/// Which predicates tell the nodes of a stop apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Refinement {
    None,
    /// The conditions that the program tests.
    Tests,
    /// Also the constant bounds that hold on some arrival, and whether a test's margin rises or falls.
    Phases,
}

pub struct Graph {
    pub(super) nodes: Vec<Node>,
    pub(super) transitions: Vec<Transition>,
    pub(super) cubes: Vec<Cube>,
    pub(super) variables: Vec<Vec<Term>>,
}

impl Graph {
    /// The cubes of each move. They say nothing of the `idle` variable. `None` if finding them takes too long.
    pub fn paths(region: &Region, idle: Option<Symbol>, queries: &Queries) -> Option<Vec<Vec<Cube>>> {
        let mut paths = Paths::new(PATH_CHECKS);
        let cubes = |step: &Move| {
            let states = [&step.before, &step.after].into_iter().chain(step.calls.iter().map(|call| &call.arguments));
            let values = states.flatten().filter(|(variable, _)| Some(**variable) != idle).map(|(_, value)| value);
            let watched: BTreeSet<_> = values.chain([&step.own]).cloned().collect();
            paths.cubes(&step.given, &tests(region, step), &Vec::from_iter(watched), &|atom| queries.is_limit(atom))
        };
        region.moves.iter().map(cubes).collect()
    }

    pub fn new(region: &Region, paths: &[Vec<Cube>], idle: Option<Symbol>, refinement: Refinement) -> Option<Self> {
        let Predicates { implied, split } = Predicates::of(region, paths, refinement);
        let variables_at = |stop: Stop| {
            let known =
                region.moves.iter().find(|step| step.from == stop).into_iter().flat_map(|step| step.before.keys());
            Vec::from_iter(known.filter(|variable| Some(**variable) != idle).map(|variable| Term::from(*variable)))
        };
        let mut graph = Self { nodes: vec![], transitions: vec![], cubes: vec![], variables: vec![] };
        let mut found: Vec<(Stop, Vec<Term>)> = vec![(Stop::Start, vec![])];
        while let Some((stop, sides)) = found.get(graph.nodes.len()).cloned() {
            let from = graph.nodes.len();
            graph.nodes.push(Node { stop, condition: Term::and(sides.iter().map(Term::at_most_zero)) });
            graph.variables.push(variables_at(stop));
            for (of, step) in region.moves.iter().enumerate().filter(|(_, step)| step.from == stop) {
                let known: Vec<_> = sides.iter().map(|side| at(&step.before, side)).collect();
                let is_known = |side: &&Term| side.symbols().iter().all(|symbol| step.after.contains_key(symbol));
                let mut cubes: Vec<_> = paths[of].iter().filter_map(|cube| cube.restricted(&known)).collect();
                for side in step.to.iter().flat_map(|to| split.get(to)).flatten().filter(is_known) {
                    let halves = [side.clone(), (-side).plus(1)].map(|half| [at(&step.after, &half)]);
                    cubes =
                        cubes.iter().flat_map(|cube| halves.iter().filter_map(|half| cube.restricted(half))).collect();
                }
                for cube in cubes {
                    let to = step.to.map(|to| {
                        let holds = |side: &&Term| cube.entails(&at(&step.after, side));
                        let node = (
                            to,
                            implied.get(&to).into_iter().flatten().filter(is_known).filter(holds).cloned().collect(),
                        );
                        found.iter().position(|other| *other == node).unwrap_or_else(|| {
                            found.push(node);
                            found.len() - 1
                        })
                    });
                    graph.transitions.push(Transition { of, from, to, condition: cube.formula.clone() });
                    graph.cubes.push(cube);
                }
            }
            (refinement == Refinement::None || graph.cubes.len() <= TRANSITION_LIMIT).then_some(())?;
        }
        Some(graph)
    }
}

/// The conditions of a move whose ways to hold are told apart. Those that all moves from a loop's head share were
/// tested before the loop, and would multiply the paths for little gain.
fn tests(region: &Region, step: &Move) -> Vec<Term> {
    let siblings = Vec::from_iter(region.moves.iter().filter(|other| other.from == step.from));
    let has_past = siblings.len() > 1 && step.from != Stop::At(region.unit);
    let others: Vec<BTreeSet<_>> =
        siblings.iter().map(|other| other.conditions.conjuncts().into_iter().collect()).collect();
    let is_past = |test: &Term| has_past && others.iter().all(|conditions| conditions.contains(test));
    let (past, present): (Vec<_>, Vec<_>) = step.conditions.conjuncts().into_iter().partition(is_past);
    let state = Term::symbols_of(step.before.values());
    let small = past.into_iter().rev().filter(|test| test.size() <= SMALL_TEST && test.symbols().is_subset(&state));
    let (plain, branching): (Vec<_>, Vec<_>) = small.partition(|test| test.as_comparison().is_some());
    present.into_iter().chain(plain).chain(branching.into_iter().take(PAST_TESTS)).collect()
}

/// For each stop, terms over its variables that may be at most 0.
#[derive(Default)]
struct Predicates {
    implied: BTreeMap<Stop, BTreeSet<Term>>,
    /// Those that an arrival must decide.
    split: BTreeMap<Stop, Vec<Term>>,
}

impl Predicates {
    fn of(region: &Region, paths: &[Vec<Cube>], refinement: Refinement) -> Self {
        let (mut predicates, mut tested) = (Self::default(), BTreeSet::new());
        let repeats = |stop: Stop| region.moves.iter().any(|step| step.from != Stop::Start && step.to == Some(stop));
        let moves =
            || region.moves.iter().zip(paths).filter(|(step, _)| refinement > Refinement::None && repeats(step.from));
        for (step, cubes) in moves() {
            let atoms = cubes
                .iter()
                .flat_map(|cube| cube.formula.atoms())
                .chain(tests(region, step).into_iter().flat_map(|t| t.atoms()));
            let sides = atoms.flat_map(|atom| match atom.kind() {
                Kind::AtMostZero(term) => vec![term.clone()],
                Kind::Zero(term) | Kind::NonZero(term) => vec![term.clone(), -term],
                _ => vec![],
            });
            let sides = sides.filter_map(|side| over_variables(&step.before, &side)).filter(is_plain);
            for side in sides.collect::<BTreeSet<_>>() {
                if refinement == Refinement::Phases && step.to == Some(step.from) {
                    for cube in cubes {
                        let change = cube.form(&(at(&step.after, &side) - at(&step.before, &side)));
                        predicates.split_by(step.from, over_variables(&step.before, &change).filter(is_plain));
                    }
                }
                tested.extend([(-&side).plus(1), side]);
            }
        }
        for (step, cubes) in moves() {
            predicates.implied.entry(step.from).or_default().extend(tested.iter().cloned());
            let Some(to) = step.to.filter(|to| refinement == Refinement::Phases && repeats(*to)) else { continue };
            let signed = step.after.keys().flat_map(|variable| [Term::from(*variable), -&Term::from(*variable)]);
            for (side, cube) in signed.flat_map(|side| cubes.iter().map(move |cube| (side.clone(), cube))) {
                let most = cube.maximum(&at(&step.after, &side));
                predicates.implied.entry(to).or_default().extend(most.map(|most| side.plus(-most)));
            }
        }
        predicates
    }

    /// By whether `change` is negative, zero or positive.
    fn split_by(&mut self, stop: Stop, change: Option<Term>) {
        let Some(change) = change else { return };
        let is_positive = change.linear_parts().1.first().is_some_and(|(_, factor)| factor.is_positive());
        let (change, split) = (if is_positive { change } else { -&change }, self.split.entry(stop).or_default());
        if split.len() < 2 * SPLIT_LIMIT && !split.contains(&change) {
            let sides = [change.plus(1), change];
            self.implied.entry(stop).or_default().extend(sides.iter().flat_map(|side| [side.clone(), (-side).plus(1)]));
            split.extend(sides);
        }
    }
}

/// A linear combination of variables with a constant that is no limit of a type.
fn is_plain(side: &Term) -> bool {
    let (_, parts) = side.linear_parts();
    !parts.is_empty()
        && parts.iter().all(|(part, _)| part.as_symbol().is_some())
        && !chora_logic::abstraction::is_type_limit(&side.at_most_zero())
}
