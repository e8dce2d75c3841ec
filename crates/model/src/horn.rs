//! The model's clauses as a Horn system, for solvers that know nothing of programs.

use std::collections::BTreeMap;

use super::{Annotations, Clause, Goal, Instance, Model, Place, Role};
use chora_logic::Term;
use chora_logic::horn::{Atom, Predicate, Project, Rule, Solution, System, Transformer};

impl Model {
    /// A predicate for each of [`Model::places`], and a rule for each of `clauses`, in their order.
    pub fn horn_system<'a>(&self, clauses: impl IntoIterator<Item = &'a Clause>) -> System {
        let places = self.places();
        let predicate = |place: &Place| Predicate {
            name: self.place_name(*place),
            parameters: self.whole_vocabulary(*place).into_iter().map(|variable| self.term(variable)).collect(),
        };
        let predicates: Vec<_> = places.iter().map(predicate).collect();
        let numbers: BTreeMap<_, _> = places.into_iter().zip(0..).collect();
        let atom = |instance: &Instance| {
            let predicate: usize = numbers[&instance.place];
            Atom { predicate, arguments: predicates[predicate].parameters.iter().map(|x| instance.of(x)).collect() }
        };
        let rule = |clause: &Clause| {
            let (head, fails) = match &clause.goal {
                Goal::Establish(instance) => (Some(atom(instance)), None),
                Goal::Check(_, condition) => (None, Some(condition.negated())),
            };
            Rule {
                label: String::new(),
                constraint: Term::and(clause.hypotheses(&Annotations::default()).into_iter().chain(fails)),
                body: clause.premises.iter().map(|premise| (premise.guard.clone(), atom(&premise.instance))).collect(),
                head,
            }
        };
        System { rules: clauses.into_iter().map(rule).collect(), predicates }
    }

    /// Drops the parameters that nothing after their place depends on: ghosts, and a loop's dead variables.
    pub fn without_ghosts(&self) -> impl Transformer {
        let places = self.places();
        Project(move |predicate: usize, parameter: &Term| {
            let Some(variable) = parameter.as_unknown() else { return true };
            match (places[predicate], self.variable(variable).role) {
                (_, Role::Height | Role::LeafDepth | Role::Rounds | Role::AtLoopEntry(_)) => false,
                (Place::Loop(id), role) => {
                    let cycle = self.loop_(id);
                    cycle.live.contains(&variable)
                        || cycle.arrays.contains(&variable)
                        || matches!(role, Role::AtEntry(_))
                }
                (Place::Pre(_) | Place::Post(_), _) => true,
            }
        })
    }

    /// Drops the parameters that are arrays.
    pub fn without_arrays(&self) -> impl Transformer {
        Project(|_: usize, parameter: &Term| parameter.sort().dimensions() == 0)
    }

    /// A solution of [`Model::horn_system`] as annotations.
    pub fn annotations_from(&self, solution: &Solution) -> Annotations {
        let mut annotations = Annotations::default();
        self.places().into_iter().zip(solution).for_each(|(place, formula)| annotations.add(place, formula));
        annotations
    }

    /// A name that no other place has, such as `f.requires`, `f.ensures` or `main.loop2`.
    pub fn place_name(&self, place: Place) -> String {
        let id = self.procedure_at(place);
        let name = &self.procedure(id).name;
        let is_shared = self.procedures.iter().filter(|other| other.name == *name).count() > 1;
        let name = if is_shared { format!("{name}.{}", id.index()) } else { name.clone() };
        match place {
            Place::Pre(_) => format!("{name}.requires"),
            Place::Post(_) => format!("{name}.ensures"),
            Place::Loop(id) => format!("{name}.loop{}", id.index() + 1),
        }
    }
}
