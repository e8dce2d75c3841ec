//! The model as Horn clauses: annotations are a proof exactly if they make every clause valid.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::{Annotations, CheckId, Functions, Model, Place};
use chora_logic::prover::{Outcome, Prover};
use chora_logic::{Symbol, Term, folds, quantifiers};

/// `ranges ∧ constraints ∧ premises → goal`, for all values of its symbols.
#[derive(Clone, Debug)]
pub struct Clause {
    /// That values lie within their types.
    pub ranges: Vec<Term>,
    pub constraints: Vec<Term>,
    /// In the order of execution.
    pub premises: Vec<Premise>,
    pub goal: Goal,
    /// The first inputs that the procedure itself reads on the path, in order.
    pub inputs: Vec<Symbol>,
    /// If the goal is a loop's next round or a recursive call: the start of this round or call.
    pub repeats: Option<Instance>,
    /// Those of the model.
    pub functions: Rc<Functions>,
}

#[derive(Clone, Debug)]
pub enum Goal {
    Establish(Instance),
    Check(CheckId, Term),
}

/// The annotation of a place, relied on where the guard holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Premise {
    pub guard: Term,
    pub instance: Instance,
    /// The symbols for what the call or the loop produces.
    pub(super) results: Rc<[Symbol]>,
}

/// A place, with a value for each symbol of its vocabulary.
#[derive(Clone, Debug, PartialEq)]
pub struct Instance {
    pub place: Place,
    pub values: Rc<BTreeMap<Symbol, Term>>,
}

/// Why a clause may rely on a hypothesis.
#[derive(Clone, Debug)]
pub enum Origin<'a> {
    /// A value lies within its type.
    Range,
    /// The path takes a branch, passes a check or names a value.
    Constraint,
    /// The conjunct with this index of the annotation at the premise's place, with these values of its bound indices.
    Premise(&'a Premise, usize, Vec<Term>),
    /// It is true of every fold.
    Fold,
    /// It follows from what the function symbols stand for.
    Function,
}

impl Instance {
    /// A formula of the place, said of these values.
    pub fn of(&self, formula: &Term) -> Term {
        formula.substitute(|symbol| self.values.get(&symbol).cloned())
    }
}

impl Premise {
    pub fn of(&self, formula: &Term) -> Term {
        self.guard.implies(&self.instance.of(formula))
    }
}

impl Clause {
    /// Every term that the clause is made of.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let goal: Vec<&Term> = match &self.goal {
            Goal::Establish(instance) => instance.values.values().collect(),
            Goal::Check(_, condition) => vec![condition],
        };
        let premises = self.premises.iter().flat_map(|p| p.instance.values.values().chain([&p.guard]));
        self.ranges.iter().chain(&self.constraints).chain(premises).chain(goal)
    }

    /// The clause of a program whose conversions and unsigned operations never wrap. It proves nothing of this one.
    pub fn without_wrapping(&self) -> Self {
        self.mapped(&mut |term| Some(term.without_wrapping()))
    }

    /// With the image of each term. A variable whose value has none is left out.
    fn mapped(&self, image: &mut dyn FnMut(&Term) -> Option<Term>) -> Self {
        let [ranges, constraints] =
            [&self.ranges, &self.constraints].map(|terms| terms.iter().filter_map(&mut *image).collect());
        let mut instance = |instance: &Instance| {
            let values = instance.values.iter().filter_map(|(symbol, value)| Some((*symbol, image(value)?)));
            Instance { place: instance.place, values: Rc::new(values.collect()) }
        };
        let premise = |premise: &Premise| Premise { instance: instance(&premise.instance), ..premise.clone() };
        let (premises, repeats) =
            (self.premises.iter().map(premise).collect(), self.repeats.as_ref().map(&mut instance));
        let goal = match &self.goal {
            Goal::Establish(conclusion) => Goal::Establish(instance(conclusion)),
            Goal::Check(check, condition) => Goal::Check(*check, image(condition).unwrap_or(Term::bool(false))),
        };
        Self {
            ranges,
            constraints,
            premises,
            goal,
            inputs: self.inputs.clone(),
            repeats,
            functions: self.functions.clone(),
        }
    }

    /// All that the goals may be proved from: the ranges, the constraints, then each premise's conjuncts. Those that
    /// speak of all cells come last, as instances.
    pub fn hypotheses(&self, annotations: &Annotations) -> Vec<Term> {
        let is_about_integers = match &self.goal {
            Goal::Establish(instance) => instance.values.values().all(Term::is_linear),
            Goal::Check(..) => false,
        };
        self.hypotheses_for(
            annotations,
            &if is_about_integers && self.functions.definitions().is_empty() {
                vec![]
            } else {
                self.goals(annotations)
            },
        )
    }

    /// With the instances that bear on these goals. They prove no other goal that has a bound index.
    pub fn hypotheses_for(&self, annotations: &Annotations, goals: &[Term]) -> Vec<Term> {
        self.hypotheses_with_origins(annotations, goals).into_iter().map(|(hypothesis, _)| hypothesis).collect()
    }

    pub fn hypotheses_with_origins(&self, annotations: &Annotations, goals: &[Term]) -> Vec<(Term, Origin<'_>)> {
        let ranges = self.ranges.iter().map(|range| (range.clone(), Origin::Range));
        let constraints = self.constraints.iter().map(|constraint| (constraint.clone(), Origin::Constraint));
        let relied_on = self.premises.iter().flat_map(|premise| {
            let conjuncts = annotations.at(premise.instance.place).iter().enumerate();
            conjuncts.map(move |(index, formula)| (premise.of(formula), Origin::Premise(premise, index, vec![])))
        });
        let all = ranges.chain(constraints).chain(relied_on);
        let (mut ground, quantified): (Vec<_>, Vec<_>) =
            all.partition(|(formula, _)| formula.bound_numbers().is_empty());
        ground.extend(self.returned_calls().map(|fact| (fact, Origin::Function)));
        let unfoldings = self.functions.unfoldings(goals, ground.iter().map(|(formula, _)| formula));
        ground.extend(unfoldings.into_iter().map(|lemma| (lemma, Origin::Function)));
        let (formulas, origins): (Vec<_>, Vec<_>) = quantified.into_iter().unzip();
        let known = || ground.iter().map(|(formula, _)| formula).chain(goals).filter(|formula| !formula.is_linear());
        let mut instances = quantifiers::instances(&formulas, known());
        let lemmas = folds::lemmas(known().chain(instances.iter().map(|instance| &instance.formula)));
        if !lemmas.is_empty() {
            instances = quantifiers::instances(&formulas, known().chain(&lemmas));
        }
        ground.extend(instances.into_iter().map(|instance| match origins[instance.of].clone() {
            Origin::Premise(premise, conjunct, _) => {
                (instance.formula, Origin::Premise(premise, conjunct, instance.indices))
            }
            origin => (instance.formula, origin),
        }));
        ground.extend(lemmas.into_iter().map(|lemma| (lemma, Origin::Fold)));
        ground
    }

    /// The results of the calls on the path, and of the one that it ends, in terms of the function symbols.
    fn returned_calls(&self) -> impl Iterator<Item = Term> {
        let made = self.premises.iter().filter_map(|p| Some(p.guard.implies(&self.functions.about_call(&p.instance)?)));
        let own = if let Goal::Establish(end) = &self.goal { self.functions.about_call(end) } else { None };
        made.chain(own).flat_map(|fact| fact.conjuncts())
    }

    /// An outcome for each goal. Those that read cells at the same indices are asked together, with their own instances.
    pub fn prove_each(&self, prover: &mut Prover, annotations: &Annotations, goals: &[Term]) -> Vec<Outcome> {
        let mut groups = BTreeMap::<BTreeSet<Term>, Vec<usize>>::new();
        for (at, goal) in goals.iter().enumerate() {
            let parts = if goal.is_linear() { vec![] } else { Term::subterms([goal]) };
            let indices = parts.iter().filter_map(|part| part.as_read()).flat_map(|(_, indices)| indices);
            let folds = parts.iter().filter(|part| part.as_fold().is_some()).map(|fold| (*fold).clone());
            groups
                .entry(indices.filter(|index| !index.bound_numbers().is_empty()).chain(folds).collect())
                .or_default()
                .push(at);
        }
        let mut outcomes = vec![Outcome::Unknown; goals.len()];
        for group in groups.into_values() {
            let asked = Vec::from_iter(group.iter().map(|at| goals[*at].clone()));
            let answers = prover.prove_each(&self.hypotheses_for(annotations, &asked), &asked);
            group.into_iter().zip(answers).for_each(|(at, outcome)| outcomes[at] = outcome);
        }
        outcomes
    }

    /// Weaker clauses that speak of integers alone: each read is a new symbol, and what is said of all cells is dropped.
    pub fn without_arrays<'a>(model: &Model, clauses: &'a [Self]) -> Cow<'a, [Self]> {
        if model.variables.iter().all(|variable| variable.dimensions == 0) {
            return Cow::Borrowed(clauses);
        }
        let mut symbols = model.fresh_symbols().beyond(clauses.iter().flat_map(Self::terms));
        let mut names = BTreeMap::new();
        let mut name = |read: &Term| Term::from(*names.entry(read.clone()).or_insert_with(|| symbols.fresh()));
        let mut plain = |term: &Term| term.replace(&mut |part| part.as_read().map(|_| name(part)));
        let weakened = |clause: &Self| {
            let ground =
                |terms: &[Term]| Vec::from_iter(terms.iter().filter(|term| term.bound_numbers().is_empty()).cloned());
            let reads =
                quantifiers::instances(&clause.ranges, clause.terms().filter(|term| term.bound_numbers().is_empty()));
            let ranges = ground(&clause.ranges).into_iter().chain(reads.into_iter().map(|read| read.formula)).collect();
            let clause = Self { ranges, constraints: ground(&clause.constraints), ..clause.clone() };
            clause.mapped(&mut |term| (term.sort().dimensions() == 0).then(|| plain(term)))
        };
        clauses.iter().map(weakened).collect()
    }

    /// What must follow from the hypotheses.
    pub fn goals(&self, annotations: &Annotations) -> Vec<Term> {
        match &self.goal {
            Goal::Check(_, condition) => vec![condition.clone()],
            Goal::Establish(instance) => annotations.at(instance.place).iter().map(|f| instance.of(f)).collect(),
        }
    }

    /// The premises' instances, then the goal's if it has one.
    pub fn instances(&self) -> impl Iterator<Item = &Instance> {
        let goal = if let Goal::Establish(instance) = &self.goal { Some(instance) } else { None };
        self.premises.iter().map(|premise| &premise.instance).chain(goal)
    }
}
