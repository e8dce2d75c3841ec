//! The search for bounds on a transition system. Counts and sizes are found in turn, each from linear templates.

mod attempts;
mod counts;
mod families;
mod graph;
mod nests;
mod orbits;
mod ratios;
mod sizes;

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

pub use graph::{Graph, Refinement};

use self::attempts::Attempts;
use crate::queries::{is_polynomial, over_variables};
use chora_algebra::{Budget, Rational};
use chora_checker::cost::flow::{Ceiling, Count, Flow, Potential, Region, Size, Toll};
use chora_checker::cost::{Bound, Estimate, Sealed, State, Unit, at};
use chora_engine::linear::{Combination, Cube, Farkas, Solution, Template};
use chora_logic::{Kind, Term};

/// The budget of all linear programs for one transition system.
const PROGRAM_STEPS: u64 = 12_000_000;
/// What setting up a linear program costs, for each transition in it.
const STEPS_PER_TRANSITION: usize = 600;
/// In the objective of a linear program, one more degree of the bound outweighs a coefficient of this size.
const DEGREE_WEIGHT: u32 = 256;
/// A transition without a count weighs as much as one with a count of this degree.
const UNKNOWN_DEGREE: u32 = 4;

/// A template for each of some nodes.
type Templates = BTreeMap<usize, Template>;

pub struct Search<'a> {
    pub flow: Flow<'a>,
    /// For each transition.
    cubes: Vec<Cube>,
    /// For each node.
    variables: Vec<Vec<Term>>,
    /// The strongly connected components of the nodes, in topological order.
    components: Vec<BTreeSet<usize>>,
    budget: Budget,
    sizes: Attempts<(usize, Term), Size>,
    ceilings: Attempts<Potential, Ceiling>,
    /// The inner cycles of the components, each as its transitions.
    nests: Vec<BTreeSet<usize>>,
    /// By the nest, and those of its transitions that are counted.
    stays: Attempts<[BTreeSet<usize>; 2], Count>,
    /// How many sizes are being looked for, each for the sake of the one before.
    depth: usize,
}

impl<'a> Search<'a> {
    /// Counts as many transitions as it can.
    pub fn new(region: &'a Sealed<Region>, Graph { nodes, transitions, cubes, variables }: Graph) -> Option<Self> {
        let flow = Flow::new(region, nodes, transitions)?;
        let (budget, sizes, ceilings) = (Budget::new(PROGRAM_STEPS), Attempts::new(), Attempts::new());
        let (components, nests, stays) = (vec![], vec![], Attempts::new());
        let mut search = Self { flow, cubes, variables, components, budget, sizes, ceilings, nests, stays, depth: 0 };
        search.components = search.components_of(&search.all().collect());
        search.count_all();
        Some(search)
    }

    /// The cost of the region, given the bounds that each callee offers.
    pub fn cost(&mut self, callees: &mut dyn FnMut(Unit) -> Vec<Estimate>) -> Option<Estimate> {
        let mut tolls = Vec::new();
        for index in self.all() {
            let (step, mut calls) = (self.flow.move_of(index), Vec::new());
            for call in &step.calls {
                let applied = callees(call.unit).into_iter().filter_map(|estimate| {
                    let terms = estimate.bound().sizes();
                    let sizes = terms.iter().map(|term| self.size(index, &at(&call.arguments, term)));
                    let sizes: Vec<_> = sizes.collect::<Option<_>>()?;
                    let bound = estimate.bound().try_map(chora_checker::cost::Side::Upper, &mut |term| {
                        Some(sizes[terms.iter().position(|other| other == term)?].bound().clone())
                    })?;
                    Some((bound, (estimate, sizes)))
                });
                calls.push(applied.min_by(|a, b| a.0.compare(&b.0))?.1);
            }
            tolls.push(Toll { own: self.size(index, &step.own)?, calls });
        }
        self.flow.cost(&tolls)
    }

    fn all(&self) -> std::ops::Range<usize> {
        0..self.cubes.len()
    }

    fn source(&self, transition: usize) -> usize {
        self.flow.transitions()[transition].from
    }

    fn leaves(&self, transition: usize, nodes: &BTreeSet<usize>) -> bool {
        nodes.contains(&self.source(transition))
    }

    fn enters(&self, transition: usize, nodes: &BTreeSet<usize>) -> bool {
        self.flow.transitions()[transition].to.is_some_and(|to| nodes.contains(&to))
    }

    fn is_counted(&self, transition: usize) -> bool {
        self.flow.count_of(transition).is_some()
    }

    /// The strongly connected components of all nodes under these transitions, in topological order.
    fn components_of(&self, transitions: &BTreeSet<usize>) -> Vec<BTreeSet<usize>> {
        let edges = transitions.iter().filter_map(|t| Some((self.source(*t), self.flow.transitions()[*t].to?)));
        let mut graph = DiGraphMap::<usize, ()>::from_edges(edges);
        (0..self.variables.len()).for_each(|node| _ = graph.add_node(node));
        kosaraju_scc(&graph).into_iter().rev().map(BTreeSet::from_iter).collect()
    }

    fn component_of(&self, node: usize) -> BTreeSet<usize> {
        self.components.iter().find(|nodes| nodes.contains(&node)).cloned().unwrap_or_default()
    }

    fn within(&self, nodes: &BTreeSet<usize>) -> BTreeSet<usize> {
        self.all().filter(|index| self.leaves(*index, nodes) && self.enters(*index, nodes)).collect()
    }

    fn sources(&self, transitions: &BTreeSet<usize>) -> BTreeSet<usize> {
        transitions.iter().map(|index| self.source(*index)).collect()
    }

    /// A value of a transition, in terms of the variables before it.
    fn lifted(&self, transition: usize, value: &Term) -> Option<Term> {
        let (cube, before) = (&self.cubes[transition], &self.flow.move_of(transition).before);
        let resolved = || before.iter().map(|(x, value)| (*x, cube.form(value))).collect();
        let plain = over_variables(before, value).filter(is_polynomial);
        plain.or_else(|| over_variables(&resolved(), &cube.form(value))).filter(is_polynomial)
    }

    /// An affine template over the variables of each node.
    fn templates(&self, farkas: &mut Farkas, nodes: &BTreeSet<usize>) -> Templates {
        let mut template = |node: &usize| {
            let constant = farkas.template([Term::int(1)], &Rational::new(1, DEGREE_WEIGHT.pow(2)));
            farkas.template(self.variables[*node].iter().cloned(), &Rational::ONE).joined(constant)
        };
        nodes.iter().map(|node| (*node, template(node))).collect()
    }

    /// The values of the templates before and after a transition; 0 where there is none.
    fn across(&self, templates: &Templates, transition: usize) -> (Combination, Combination) {
        let (step, to) = (self.flow.move_of(transition), self.flow.transitions()[transition].to);
        let value = |node: Option<usize>, state: &State| {
            node.and_then(|node| templates.get(&node)).map(|f| f.at(|term| at(state, term))).unwrap_or_default()
        };
        (value(Some(self.source(transition)), &step.before), value(to, &step.after))
    }

    /// Lets `rise` be positive in a transition, as long as the state before it bounds that. The price is the degree
    /// that this is likely to add to a bound.
    fn allow(&self, farkas: &mut Farkas, transition: usize, rise: Combination) {
        let (step, cube) = (self.flow.move_of(transition), &self.cubes[transition]);
        let count = self.flow.count_of(transition).map(Bound::growth);
        let degree = count.map_or(UNKNOWN_DEGREE, |growth| growth.degree().min(UNKNOWN_DEGREE));
        let weight = |degree: u32| Rational::from(DEGREE_WEIGHT).pow(degree);
        let before = self.variables[self.source(transition)].iter().map(|variable| at(&step.before, variable));
        let parts = step.after.values().flat_map(|value| cube.form(value).linear_parts().1).map(|(part, _)| part);
        let products: BTreeSet<_> = parts.filter(|part| matches!(part.kind(), Kind::Product(_))).collect();
        let constant_weight = if degree == 0 { Rational::new(1, DEGREE_WEIGHT) } else { weight(degree) };
        let allowed = (farkas.template(before, &weight(degree + 1)))
            .joined(farkas.template(products, &weight(degree + 2)))
            .joined(farkas.positive_template([Term::int(1)], &constant_weight));
        farkas.require(cube, rise - allowed.at(Term::clone));
    }

    fn solve(&mut self, farkas: Farkas, transitions: usize) -> Option<Solution> {
        self.budget.spend(STEPS_PER_TRANSITION * transitions).ok()?;
        farkas.solve(&mut self.budget)
    }

    fn is_exhausted(&mut self) -> bool {
        self.budget.spend(0).is_err()
    }
}

/// The solved templates with integer coefficients, and the factor by which they were scaled for that.
fn potentials(solution: &Solution, all: &[Templates]) -> (Vec<Potential>, BigInt) {
    let scale = solution.denominator(all.iter().flat_map(Templates::values));
    let potential =
        |templates: &Templates| templates.iter().map(|(node, f)| (*node, solution.term(f, &scale))).collect();
    (all.iter().map(potential).collect(), scale)
}

fn shifted(potential: &Potential, by: &BigInt) -> Potential {
    potential.iter().map(|(node, term)| (*node, term.plus(by.clone()))).collect()
}
