//! Terms in the program's own names.

use std::collections::BTreeMap;

use super::{Component, Holder, Model, Moment, Place, Role, Speller, Style};
use chora_logic::{Symbol, Term};
use chora_program::FunctionId;

impl Style<'static> {
    /// As reports write them: `x'` on return, `old(x)` on entry, and `initial(x)` on entry to a loop.
    pub const TEXT: Self = Self { at: &text_at, is_visible: &|_| true, is_executed: false, arrays_decay: true };
}

fn text_at(name: &str, moment: Moment) -> Option<String> {
    Some(match moment {
        Moment::Now | Moment::Call => name.to_owned(),
        Moment::Return => format!("{name}'"),
        Moment::Entry => format!("old({name})"),
        Moment::LoopEntry => format!("initial({name})"),
    })
}

impl Model {
    /// A term over the model's variables.
    pub fn text(&self, term: &Term) -> String {
        self.text_with(term, &|symbol| {
            self.variables.get(symbol.0 as usize).map_or(format!("#{}", symbol.0), |v| v.name.clone())
        })
    }

    /// As [`Model::text`], with memory in the names that it has at the place.
    pub fn text_at(&self, place: Place, term: &Term) -> String {
        let mut speller = Speller::new(self, place, Style::TEXT);
        let term = speller.spelled(term);
        self.text_with(&term, &|symbol| match speller.spellings.get(&symbol) {
            Some(spelling) => spelling.text.clone(),
            None => self.name_in(self.function_at(place), symbol),
        })
    }

    pub fn name_in(&self, function: FunctionId, symbol: Symbol) -> String {
        let Some(variable) = self.variables.get(symbol.0 as usize) else { return format!("#{}", symbol.0) };
        let moment = match variable.role {
            Role::AtExit(_) => Moment::Return,
            Role::AtEntry(_) => Moment::Entry,
            Role::AtLoopEntry(_) => Moment::LoopEntry,
            _ => Moment::Now,
        };
        let local = self.local_names.get(&(function, self.original(symbol)));
        local.and_then(|name| text_at(name, moment)).unwrap_or_else(|| variable.name.clone())
    }

    /// What the name of a variable of memory means, where C has no such name.
    pub fn notation(&self, symbol: Symbol) -> Vec<&'static str> {
        let meaning = match self.holder(self.original(symbol)) {
            None | Some(Holder::Content(.., Component::Integer) | Holder::Length(_)) => None,
            Some(
                Holder::Pointer(_, Component::Offset)
                | Holder::Result(_, Component::Offset)
                | Holder::Content(.., Component::Offset),
            ) => Some("offset(p) counts the steps from the start of its object to p"),
            Some(Holder::Pointer(..) | Holder::Result(..) | Holder::Content(..) | Holder::Latest(_)) => {
                Some("object(p) numbers the object that p points into, and is 0 for null")
            }
            Some(Holder::Size(_)) => Some("size(a) is the length of the object, and -1 once it has ended"),
            Some(Holder::Count(_)) => Some("objects(a) counts the objects made so far that a may point into"),
            Some(Holder::Mark(_)) => {
                Some("sentinel(a) is where a constant was last stored in a, and at first its last cell")
            }
            Some(Holder::Held(_)) => Some("held(p) is the number of a block that a caller points at, or 0"),
            Some(Holder::Watched(_)) => Some("watched(p) is the number of any one live block of an allocation, or 0"),
            Some(Holder::Slot(_)) => {
                Some("slot(p) is the index at which a pointer to the watched block was last stored")
            }
        };
        let by_object =
            self.is_by_object(symbol).then_some("the first index of a@[n] or of size(a)[n] is the number of an object");
        meaning.into_iter().chain(by_object).collect()
    }

    /// An array's name has `[]` where each index goes. Bound indices get names that no variable has.
    pub fn text_with(&self, term: &Term, name_of: &dyn Fn(Symbol) -> String) -> String {
        if !term.has_cells() {
            let text = term.to_text(name_of);
            // A difference of pointers needs no brackets when it stands alone.
            let bare = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
            return bare.filter(|_| term.as_symbol().is_some()).map_or(text.clone(), str::to_owned);
        }
        let (bound, position) = term.index_names(name_of);
        let (mut symbols, mut names) = (self.fresh_symbols().beyond([term]), BTreeMap::<Symbol, String>::new());
        let mut named = BTreeMap::new();
        let halves = if bound.is_empty() { (Term::bool(true), term.clone()) } else { term.guard_and_body() };
        let [guard, fact] = <[Term; 2]>::from(halves).map(|half| {
            half.rewrite(|part| {
                let text = |term: &Term| {
                    term.to_text(&|symbol| names.get(&symbol).cloned().unwrap_or_else(|| name_of(symbol)))
                };
                let name = if let Some((array, indices)) = part.as_read() {
                    let place = |name: String, index: &Term| name.replacen("[]", &format!("[{}]", text(index)), 1);
                    indices.iter().fold(text(array), place)
                } else if let Some((fold, [body, first, end])) = part.as_fold() {
                    let (first, last) = (text(first), text(&end.plus(-1)));
                    format!("{}({} for {position} in {first} .. {last})", fold.name(), text(body))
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
            })
        });
        let text = |term: &Term| term.to_text(&|symbol| names.get(&symbol).cloned().unwrap_or_else(|| name_of(symbol)));
        if bound.is_empty() {
            return text(&fact);
        }
        let guard = if guard.is_true() { String::new() } else { format!("{} ==> ", text(&guard)) };
        format!("forall {}: {guard}{}", Vec::from_iter(bound.into_values()).join(", "), text(&fact))
    }
}
