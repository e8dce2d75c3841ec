//! Terms in the program's own names.

use std::collections::BTreeMap;

use super::{Model, Place, Role};
use chora_logic::{Symbol, Term};
use chora_program::FunctionId;

impl Model {
    /// A term over the model's variables.
    pub fn text(&self, term: &Term) -> String {
        self.text_with(term, &|symbol| {
            self.variables.get(symbol.0 as usize).map_or(format!("#{}", symbol.0), |v| v.name.clone())
        })
    }

    /// As [`Model::text`], with memory in the names that it has at the place.
    pub fn text_at(&self, place: Place, term: &Term) -> String {
        self.text_with(term, &|symbol| self.name_in(self.function_at(place), symbol))
    }

    pub fn name_in(&self, function: FunctionId, symbol: Symbol) -> String {
        let Some(variable) = self.variables.get(symbol.0 as usize) else { return format!("#{}", symbol.0) };
        let local = |original: Symbol| self.local_names.get(&(function, original));
        match variable.role {
            Role::AtExit(original) => local(original).map(|name| format!("{name}'")),
            Role::AtEntry(original) => local(original).map(|name| format!("old({name})")),
            Role::AtLoopEntry(original) => local(original).map(|name| format!("initial({name})")),
            _ => local(symbol).cloned(),
        }
        .unwrap_or_else(|| variable.name.clone())
    }

    /// An array's name has `[]` where each index goes. Bound indices get names that no variable has.
    pub fn text_with(&self, term: &Term, name_of: &dyn Fn(Symbol) -> String) -> String {
        if !term.has_cells() {
            return term.to_text(name_of);
        }
        let taken: Vec<_> = term.symbols().into_iter().map(name_of).collect();
        let letters = ["j", "m", "t", "u", "v", "w"]
            .map(String::from)
            .into_iter()
            .chain((1..).map(|number| format!("j{number}")));
        let mut unused = letters.filter(|letter| !taken.contains(letter));
        let bound: BTreeMap<_, _> = term.bound_numbers().into_iter().zip(&mut unused).collect();
        let position = unused.next().unwrap_or_default();
        let (mut symbols, mut names) = (self.fresh_symbols().beyond([term]), BTreeMap::<Symbol, String>::new());
        let mut named = BTreeMap::new();
        let plain = term.rewrite(|part| {
            let text =
                |term: &Term| term.to_text(&|symbol| names.get(&symbol).cloned().unwrap_or_else(|| name_of(symbol)));
            let name = if let Some((array, indices)) = part.as_read() {
                let place = |name: String, index: &Term| name.replacen("[]", &format!("[{}]", text(index)), 1);
                indices.iter().fold(text(array), place)
            } else if let Some((fold, [body, first, end])) = part.as_fold() {
                format!("{}({} for {position} in {} .. {})", fold.name(), text(body), text(first), text(&end.plus(-1)))
            } else if let Some(number) = part.as_bound() {
                bound[&number].clone()
            } else if part == Term::position() {
                position.clone()
            } else {
                return part;
            };
            let symbol = *named.entry(name.clone()).or_insert_with(|| symbols.fresh());
            names.insert(symbol, name);
            symbol.into()
        });
        let text = |term: &Term| term.to_text(&|symbol| names.get(&symbol).cloned().unwrap_or_else(|| name_of(symbol)));
        if bound.is_empty() {
            return text(&plain);
        }
        // The parts of a disjunction that read no cell are the guard.
        let (guards, facts): (Vec<_>, Vec<_>) = match (term.kind(), plain.kind()) {
            (chora_logic::Kind::Or(own), chora_logic::Kind::Or(parts)) if own.len() == parts.len() => {
                let is_result = |symbol: Symbol| {
                    self.variables.get(symbol.0 as usize).is_some_and(|v| matches!(v.role, Role::Function(_)))
                };
                let reads = |part: &Term| {
                    part.mentions(&is_result) || Term::subterms([part]).iter().any(|inner| inner.as_read().is_some())
                };
                parts.iter().zip(own).partition(|(_, own)| !reads(own))
            }
            _ => (vec![], vec![(&plain, term)]),
        };
        let [guard, fact] = [guards, facts].map(|parts| Term::or(parts.into_iter().map(|(part, _)| part.clone())));
        let guard = if guard.is_false() { String::new() } else { format!("{} ==> ", text(&guard.negated())) };
        format!("forall {}: {guard}{}", Vec::from_iter(bound.into_values()).join(", "), text(&fact))
    }
}
