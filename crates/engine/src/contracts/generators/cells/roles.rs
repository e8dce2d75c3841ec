//! Which integers a program uses as indices, and which as data. A guess that mixes them up is hardly ever needed.

use std::collections::BTreeSet;

use chora_logic::{Function, Kind, Symbol, Term};
use chora_model::{Action, Model, Procedure};

pub struct Roles {
    indices: BTreeSet<Symbol>,
    data: BTreeSet<Symbol>,
}

impl Roles {
    /// Integers that are assigned to or compared with each other have the same roles.
    pub fn of(model: &Model) -> Self {
        let (mut related, mut indices) = (Vec::<Vec<Term>>::new(), Vec::new());
        for action in model.procedures.iter().flat_map(Procedure::actions) {
            for part in Term::subterms(action.terms()) {
                match part.kind() {
                    Kind::AtMostZero(_) | Kind::Zero(_) | Kind::NonZero(_) => {
                        related.push(vec![part.operands()[0].clone()])
                    }
                    Kind::Apply(Function::Select | Function::Store, operands) => indices.push(operands[1].clone()),
                    _ => {}
                }
            }
            match action {
                Action::Assign(target, value) => related.push(vec![model.term(*target), value.clone()]),
                Action::Call { callee, arguments, results } => {
                    let callee = model.procedure(*callee);
                    related.extend(
                        callee.inputs.iter().zip(arguments).map(|(input, value)| vec![(*input).into(), value.clone()]),
                    );
                    related.extend(
                        callee
                            .outputs
                            .iter()
                            .zip(results)
                            .map(|(own, result)| vec![own.variable.into(), (*result).into()]),
                    );
                }
                _ => {}
            }
        }
        let groups =
            Vec::from_iter(related.iter().map(|terms| BTreeSet::from_iter(terms.iter().flat_map(ingredients))));
        let is_array = |symbol: &Symbol| model.variable(*symbol).dimensions > 0;
        let closure = |mut members: BTreeSet<Symbol>, passes_cells: bool| {
            let mut known = usize::MAX;
            while std::mem::replace(&mut known, members.len()) != members.len() {
                for group in groups.iter().filter(|group| passes_cells || !group.iter().any(is_array)) {
                    if !group.is_disjoint(&members) {
                        members.extend(group);
                    }
                }
            }
            members
        };
        let arrays = (0..model.variables.len() as u32).map(Symbol).filter(is_array);
        Self {
            indices: closure(indices.iter().flat_map(ingredients).filter(|x| !is_array(x)).collect(), false),
            data: closure(arrays.collect(), true),
        }
    }

    /// A symbol that is no variable stands for a size, which may be either.
    fn all_in(model: &Model, term: &Term, members: &BTreeSet<Symbol>) -> bool {
        term.symbols()
            .iter()
            .all(|symbol| symbol.0 as usize >= model.variables.len() || members.contains(&model.original(*symbol)))
    }

    pub fn is_index(&self, model: &Model, term: &Term) -> bool {
        let is_ghost = |symbol: Symbol| {
            (symbol.0 as usize) < model.variables.len()
                && matches!(
                    model.holder(model.original(symbol)),
                    Some(chora_model::Holder::Mark(_) | chora_model::Holder::Size(_))
                )
        };
        Self::all_in(model, term, &self.indices) || term.mentions(&is_ghost)
    }

    pub fn is_data(&self, model: &Model, term: &Term) -> bool {
        Self::all_in(model, term, &self.data)
    }
}

/// The variables whose values go into a term's: not those of its tests and its indices.
fn ingredients(term: &Term) -> Vec<Symbol> {
    match term.kind() {
        Kind::Ite(_, then, otherwise) => [ingredients(then), ingredients(otherwise)].concat(),
        Kind::Apply(Function::Select, operands) => ingredients(&operands[0]),
        Kind::Apply(Function::Store, operands) => [ingredients(&operands[0]), ingredients(&operands[2])].concat(),
        _ if term.is_formula() => vec![],
        _ => term.as_unknown().into_iter().chain(term.operands().into_iter().flat_map(ingredients)).collect(),
    }
}
