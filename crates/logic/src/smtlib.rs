//! Terms as standard SMT-LIB 2.6, for other solvers.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;

use crate::{Fold, Function, Kind, Operator, Sort, Symbol, Term};

/// A larger term that occurs twice is bound by `let`, so that the text stays proportional to the shared term.
const REPEATED_SIZE_LIMIT: u32 = 24;

/// What SMT-LIB lacks, each after what it uses. Division by 0 gets the value that terms give it.
const PRELUDE: [(&str, &str); 7] = [
    ("total.div", "(define-fun total.div ((a Int) (b Int)) Int (ite (= b 0) 0 (div a b)))"),
    ("total.mod", "(define-fun total.mod ((a Int) (b Int)) Int (- a (* b (total.div a b))))"),
    ("c.div", "(define-fun c.div ((a Int) (b Int)) Int (ite (>= a 0) (total.div a b) (- (total.div (- a) b))))"),
    ("c.rem", "(define-fun c.rem ((a Int) (b Int)) Int (- a (* b (c.div a b))))"),
    ("int.power", "(declare-fun int.power (Int Int) Int)"),
    ("int.logarithm", "(declare-fun int.logarithm (Int Int) Int)"),
    (
        "int.and",
        "(declare-fun int.and.sorted (Int Int) Int)\n\
         (define-fun int.and ((a Int) (b Int)) Int (ite (<= a b) (int.and.sorted a b) (int.and.sorted b a)))",
    ),
];

/// Prints the terms of one file, and keeps track of what they need.
#[derive(Default)]
pub struct Printer {
    prelude: BTreeSet<&'static str>,
    /// The unknowns that were printed, each with the sorts of its arguments and of its value.
    unknowns: BTreeMap<String, (Vec<Sort>, Sort)>,
    is_nonlinear: bool,
    has_arrays: bool,
    /// Each body of a fold is a function of its range, named by its place here.
    folds: Vec<(Fold, Term)>,
}

/// What a symbol is called: by a name from [`symbol`] with a part that keeps it apart from SMT-LIB's own.
pub type Names<'a> = &'a dyn Fn(Symbol) -> String;

impl Printer {
    pub fn term(&mut self, term: &Term, names: Names) -> String {
        let parts = Term::subterms([term]);
        let mut uses = FxHashMap::<&Term, usize>::default();
        parts.iter().flat_map(|part| part.operands()).for_each(|operand| *uses.entry(operand).or_default() += 1);
        let (mut bound, mut bindings) = (FxHashMap::default(), String::new());
        for part in parts.into_iter().filter(|part| part.size() > REPEATED_SIZE_LIMIT && uses.get(part) > Some(&1)) {
            let name = format!("?{}", bound.len());
            bindings += &format!("(let (({name} {})) ", self.print(part, names, &bound));
            bound.insert(part, name);
        }
        bindings + &self.print(term, names, &bound) + &")".repeat(bound.len())
    }

    /// `(name argument…)`.
    pub fn application(&mut self, name: &str, arguments: &[Term], names: Names) -> String {
        list(name, arguments.iter().map(|argument| self.term(argument, names)).collect())
    }

    /// Defines `name` as a function of unknown integers and arrays, and returns the command.
    pub fn definition(&mut self, name: &str, parameters: &[Term], body: &Term, names: Names) -> String {
        let declared = self.take_unknowns();
        let text = self.term(body, names);
        let mut bind = |parameter: &Term| {
            let name = self.term(parameter, names);
            self.unknowns.remove(&name);
            format!("({name} {})", sort(parameter.sort()))
        };
        let parameters = Vec::from_iter(parameters.iter().map(&mut bind)).join(" ");
        self.unknowns.extend(declared);
        format!("(define-fun {name} ({parameters}) {}\n  {text})", sort(body.sort()))
    }

    /// The unknowns that were printed since the last call, each with the sorts of its arguments and of its value.
    pub fn take_unknowns(&mut self) -> BTreeMap<String, (Vec<Sort>, Sort)> {
        std::mem::take(&mut self.unknowns)
    }

    /// The commands that start a quantifier-free file of the terms so far: its logic, what it needs of the prelude,
    /// and the declarations of its unknowns, but for those that it `defines`.
    pub fn preamble(&mut self, defines: &dyn Fn(&str) -> bool) -> Vec<String> {
        let mut unknowns = self.take_unknowns();
        unknowns.retain(|name, _| !defines(name));
        let has_functions = unknowns.values().any(|(domain, _)| !domain.is_empty())
            || self.prelude.iter().any(|name| name.starts_with("int."));
        let arithmetic = if self.is_nonlinear { "NIA" } else { "LIA" };
        let theories = if self.has_arrays {
            "AUF"
        } else if has_functions {
            "UF"
        } else {
            ""
        };
        let mut commands = vec![format!("(set-logic QF_{theories}{arithmetic})")];
        let needed = PRELUDE.iter().filter(|(name, _)| self.prelude.contains(name));
        commands.extend(needed.map(|(_, command)| (*command).to_owned()));
        commands.extend(unknowns.iter().map(|(name, (domain, range))| declaration(name, domain, *range)));
        commands
    }

    fn print(&mut self, term: &Term, names: Names, bound: &FxHashMap<&Term, String>) -> String {
        if let Some(name) = bound.get(term) {
            return name.clone();
        }
        self.has_arrays |= matches!(term.sort(), Sort::Array(_));
        // SMT-LIB's linear logics have no division.
        self.is_nonlinear |= matches!(term.kind(), Kind::Product(_) | Kind::Binary(..));
        let mut all = |terms: &[&Term]| Vec::from_iter(terms.iter().map(|term| self.print(term, names, bound)));
        if let Kind::AtMostZero(difference) | Kind::Zero(difference) | Kind::NonZero(difference) = term.kind() {
            let relation = match term.kind() {
                Kind::AtMostZero(_) => "<=",
                Kind::Zero(_) => "=",
                _ => "distinct",
            };
            let (left, right) =
                if bound.contains_key(difference) { (difference.clone(), Term::int(0)) } else { difference.sides() };
            return list(relation, all(&[&left, &right]));
        }
        if let Some((fold, [body, first, end])) = term.as_fold() {
            let (range, key) = (all(&[first, end]), (fold, body.clone()));
            let number = self.folds.iter().position(|known| *known == key).unwrap_or(self.folds.len());
            self.folds.extend((number == self.folds.len()).then_some(key));
            let name = format!("fold.{}.{}", fold.name(), number + 1);
            self.unknowns.insert(name.clone(), (vec![Sort::Int; 2], Sort::Int));
            return list(&name, range);
        }
        let operands = all(&term.operands());
        match term.kind() {
            Kind::Int(value) => numeral(value),
            Kind::Bool(value) => value.to_string(),
            Kind::Symbol(symbol) | Kind::Apply(Function::Uninterpreted(symbol, _), _) => {
                let (name, domain) = (names(*symbol), term.operands().into_iter().map(Term::sort).collect());
                self.unknowns.insert(name.clone(), (domain, term.sort()));
                list(&name, operands)
            }
            Kind::Sum(constant, parts) => sum(constant, parts, operands),
            Kind::Product(_) => list("*", operands),
            Kind::Binary(operator, _, right) => self.binary(*operator, right.as_int(), &operands[0], &operands[1]),
            Kind::Ite(..) => list("ite", operands),
            Kind::And(_) => list("and", operands),
            Kind::Or(_) => list("or", operands),
            Kind::Apply(Function::Select, _) => list("select", operands),
            Kind::Apply(Function::Store, _) => list("store", operands),
            Kind::Apply(Function::Differ, _) => format!("(ite {} 0 1)", list("=", operands)),
            Kind::Apply(Function::Bound(_) | Function::Position, _) => {
                let name = term.as_bound().map_or("fold.position".to_owned(), |number| format!("index.{number}"));
                self.unknowns.insert(name.clone(), (vec![], Sort::Int));
                name
            }
            Kind::AtMostZero(_) | Kind::Zero(_) | Kind::NonZero(_) | Kind::Apply(Function::Fold(_), _) => {
                unreachable!("comparisons and folds are printed above")
            }
        }
    }

    /// A constant divisor is never 0, and needs nothing of the prelude.
    fn binary(&mut self, operator: Operator, constant: Option<&BigInt>, a: &str, b: &str) -> String {
        let truncated = |name| format!("(let ((?a {a})) (ite (>= ?a 0) ({name} ?a {b}) (- ({name} (- ?a) {b}))))");
        let needed: &[&str] = match (operator, constant) {
            (Operator::Div, Some(_)) => return format!("(div {a} {b})"),
            (Operator::Mod, Some(_)) => return format!("(mod {a} {b})"),
            (Operator::Quot, Some(_)) => return truncated("div"),
            (Operator::Rem, Some(_)) => {
                return format!("(let ((?a {a})) (- ?a (* {b} (ite (>= ?a 0) (div ?a {b}) (- (div (- ?a) {b}))))))");
            }
            (Operator::Div, None) => &["total.div"],
            (Operator::Mod, None) => &["total.mod", "total.div"],
            (Operator::Quot, None) => &["c.div", "total.div"],
            (Operator::Rem, None) => &["c.rem", "c.div", "total.div"],
            (Operator::Pow, _) => &["int.power"],
            (Operator::Log, _) => &["int.logarithm"],
            (Operator::BitAnd, _) => &["int.and"],
        };
        self.prelude.extend(needed);
        format!("({} {a} {b})", needed[0])
    }
}

/// Any text as a symbol. Quotes cannot hold `|` or `\`, and solvers reserve names that start with `.` or `@`.
pub fn symbol(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_.!".contains(c);
    let text = text.replace(|c: char| !c.is_ascii_graphic() || "|\\".contains(c), "_");
    match text.chars().next() {
        Some(first) if (first.is_ascii_alphabetic() || first == '_') && text.chars().all(is_plain) => text,
        Some('.' | '@') => format!("|_{text}|"),
        _ => format!("|{text}|"),
    }
}

/// Any text as one line of comment.
pub fn comment(text: &str) -> String {
    let breaks_a_line = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}');
    format!("; {}", text.replace(breaks_a_line, "\u{fffd}")).trim_end().to_owned()
}

pub fn sort(ours: Sort) -> String {
    match ours {
        Sort::Bool => "Bool".to_owned(),
        Sort::Int => "Int".to_owned(),
        Sort::Array(_) => format!("(Array Int {})", sort(ours.element())),
    }
}

pub fn declaration(name: &str, domain: &[Sort], range: Sort) -> String {
    format!(
        "(declare-fun {name} ({}) {})",
        Vec::from_iter(domain.iter().map(|each| sort(*each))).join(" "),
        sort(range)
    )
}

/// `(head item…)`, or the head alone if there is no item.
pub fn list(head: &str, items: Vec<String>) -> String {
    if items.is_empty() { head.to_owned() } else { format!("({head} {})", items.join(" ")) }
}

fn numeral(value: &BigInt) -> String {
    if value.is_negative() { format!("(- {})", value.abs()) } else { value.to_string() }
}

fn sum(constant: &BigInt, parts: &[(Term, BigInt)], operands: Vec<String>) -> String {
    let multiple = |(text, (_, factor)): (String, &(Term, BigInt))| {
        if factor.is_one() { text } else { format!("(* {} {text})", numeral(factor)) }
    };
    let mut summands: Vec<_> = operands.into_iter().zip(parts).map(multiple).collect();
    if !constant.is_zero() {
        summands.push(numeral(constant));
    }
    if summands.len() == 1 { summands.remove(0) } else { list("+", summands) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::random::Sampler;

    /// Whether Z3, reading the text, finds the formula satisfiable.
    fn is_satisfiable(formula: &Term) -> bool {
        let mut printer = Printer::default();
        let text = printer.term(formula, &|name| symbol(&format!("a|b\\ \n(c)!{}", name.0)));
        let solver = z3::Solver::new();
        solver.from_string(format!(
            "{}\n{}\n(assert {text})",
            comment("\n(assert false)"),
            printer.preamble(&|_| false)[1..].join("\n")
        ));
        assert_eq!(solver.get_assertions().len(), 1, "{text}");
        solver.push();
        solver.check() != z3::SatResult::Unsat
    }

    #[test]
    fn the_text_means_what_the_term_does() {
        for seed in 0..300 {
            let mut sampler = Sampler::new(seed);
            sampler.has_arrays = seed % 2 == 0;
            let (term, value) = sampler.integer(3);
            let (facts, has_value) = (sampler.facts_about(&term), term.equals(&Term::int(value)));
            assert!(is_satisfiable(&Term::and([facts.clone(), has_value.clone()])), "{term:?}");
            assert!(!is_satisfiable(&Term::and([facts, has_value.negated()])), "{term:?}");
        }
    }

    #[test]
    fn a_definition_may_take_an_array() {
        let (array, index) = (Term::apply(Symbol(0), Sort::ARRAY, vec![]), Term::from(Symbol(1)));
        let (mut printer, names) = (Printer::default(), |symbol: Symbol| format!("x!{}", symbol.0));
        let body = array.select(&index).equals(&Term::int(1));
        let definition = printer.definition("is.one", &body.unknowns(), &body, &names);
        let claim = printer.application("is.one", &[array.store(&index, &Term::int(1)), index], &names);
        let solver = z3::Solver::new();
        solver.from_string(format!("{}{definition}(assert (not {claim}))", printer.preamble(&|_| false)[1..].concat()));
        assert_eq!(solver.check(), z3::SatResult::Unsat);
    }

    #[test]
    fn a_shared_term_is_printed_once() {
        let term = (0..200).fold(Term::from(Symbol(0)), |term, _| term.div(&term.plus(1)));
        assert!(Printer::default().term(&term.at_most_zero(), &|_| "x".to_owned()).len() < 20_000);
    }
}
