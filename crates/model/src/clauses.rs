//! The model as Horn clauses: annotations are a proof exactly if they make every clause valid.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::{Annotations, CheckId, Place};
use chora_logic::{Symbol, Term};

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
#[derive(Clone, Copy, Debug)]
pub enum Origin<'a> {
    /// A value lies within its type.
    Range,
    /// The path takes a branch, passes a check or names a value.
    Constraint,
    /// The conjunct with this index of the annotation at the premise's place.
    Premise(&'a Premise, usize),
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
        let exact = Term::without_wrapping;
        let instance = |instance: &Instance| Instance {
            place: instance.place,
            values: Rc::new(instance.values.iter().map(|(symbol, value)| (*symbol, exact(value))).collect()),
        };
        let premise = |premise: &Premise| Premise {
            guard: exact(&premise.guard),
            instance: instance(&premise.instance),
            ..premise.clone()
        };
        Self {
            ranges: self.ranges.iter().map(exact).collect(),
            constraints: self.constraints.iter().map(exact).collect(),
            premises: self.premises.iter().map(premise).collect(),
            goal: match &self.goal {
                Goal::Establish(conclusion) => Goal::Establish(instance(conclusion)),
                Goal::Check(check, condition) => Goal::Check(*check, exact(condition)),
            },
            inputs: self.inputs.clone(),
            repeats: self.repeats.as_ref().map(instance),
        }
    }

    /// All that the goal may be proved from: the ranges, the constraints, then each premise's conjuncts.
    pub fn hypotheses(&self, annotations: &Annotations) -> Vec<Term> {
        self.hypotheses_with_origins(annotations).map(|(hypothesis, _)| hypothesis).collect()
    }

    pub fn hypotheses_with_origins<'a>(
        &'a self,
        annotations: &'a Annotations,
    ) -> impl Iterator<Item = (Term, Origin<'a>)> {
        let ranges = self.ranges.iter().map(|range| (range.clone(), Origin::Range));
        let constraints = self.constraints.iter().map(|constraint| (constraint.clone(), Origin::Constraint));
        let relied_on = self.premises.iter().flat_map(|premise| {
            let conjuncts = annotations.at(premise.instance.place).iter().enumerate();
            conjuncts.map(move |(index, formula)| (premise.of(formula), Origin::Premise(premise, index)))
        });
        ranges.chain(constraints).chain(relied_on)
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
