//! Candidates about measures. Random runs seldom pass the assumptions that unfold a tree, so these need no samples.

use std::collections::BTreeSet;

use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Model, Place, ProcedureId, Role};
use chora_program::{ExprKind, Function, Location, Program, VariableId};
use chora_shape::{Abstraction, Contract, Measure};

/// A place with more variables gets no candidates of three.
const MOST_FOR_TRIPLES: usize = 10;
const MOST_VARIABLES: usize = 16;
const MOST_CONSTANTS: usize = 3;
/// So many nodes may be cells, which no measure counts.
const MOST_CELLS: i32 = 3;

/// A variable at one place.
struct Column {
    symbol: Symbol,
    term: Term,
    measure: Option<Measure>,
    is_key: bool,
    /// Whether it is new here, and not a value from the entry.
    is_subject: bool,
}

impl Column {
    fn is_count(&self) -> bool {
        matches!(self.measure, Some(Measure::Size | Measure::Height))
    }

    fn is_extreme(&self) -> bool {
        matches!(self.measure, Some(Measure::Least(_) | Measure::Greatest(_)))
    }

    fn is_occurrences(&self) -> bool {
        matches!(self.measure, Some(Measure::Occurrences(_)))
    }

    /// There are many of these, and all that matters is whether each is 0.
    fn is_tally(&self) -> bool {
        matches!(self.measure, Some(Measure::Occurrences(filter)) if !filter.uses_key())
    }

    fn is_plain(&self) -> bool {
        self.measure.is_none() && !self.is_key
    }

    fn is_flag(&self) -> bool {
        matches!(self.measure, Some(Measure::Sorted(_)))
    }

    fn goes_with(&self, other: &Self) -> bool {
        let mixes = |a: &Self, b: &Self| a.is_count() && b.is_extreme();
        let mixes = |a: &Self, b: &Self| mixes(a, b) || a.is_key && b.measure.is_some();
        self.term != other.term && self.is_flag() == other.is_flag() && !mixes(self, other) && !mixes(other, self)
    }
}

pub fn about_measures(abstraction: &Abstraction, model: &Model) -> Annotations {
    let (mut candidates, contracts) = (Annotations::default(), abstraction.contracts());
    for place in model.places() {
        let routine = model.procedure(model.procedure_at(place)).function;
        let contract = contracts.iter().find(|contract| contract.routine == routine);
        let cases = match (place, contract) {
            (Place::Post(id), Some(contract)) => cases(abstraction, contract, model, id),
            _ => vec![Case { condition: Term::bool(true), others: Vec::new() }],
        };
        for case in cases {
            for fact in plain_facts(abstraction, model, place, &case) {
                candidates.add(place, &case.condition.implies(&fact));
            }
        }
    }
    candidates
}

/// The candidates for one case, without its condition.
pub fn plain_facts(abstraction: &Abstraction, model: &Model, place: Place, case: &Case) -> Vec<Term> {
    let mut columns = columns(abstraction, model, place);
    columns.retain(|column| !case.others.contains(&column.symbol));
    let (tallies, columns): (Vec<_>, Vec<_>) = columns.into_iter().partition(Column::is_tally);
    let mut candidates = about_tallies(&tallies);
    candidates.extend(conservation(&columns));
    if columns.len() <= MOST_VARIABLES {
        candidates.extend(relations(&columns));
        candidates.extend(limits(&columns, &constants(abstraction.program())));
    } else {
        candidates.extend(orders(&columns));
    }
    candidates.extend(counters(&columns));
    candidates
}

fn about_tallies(tallies: &[Column]) -> Vec<Term> {
    let mut facts = Vec::new();
    for x in tallies.iter().filter(|column| column.is_subject) {
        facts.extend([x.term.at_most(&Term::int(0)), Term::int(0).at_most(&x.term)]);
        let earlier = Vec::from_iter(tallies.iter().filter(|y| !y.is_subject && y.measure == x.measure));
        facts.extend((!earlier.is_empty()).then(|| x.term.at_most(&Term::sum(earlier.iter().map(|y| y.term.clone())))));
    }
    facts
}

/// What holds of a function that only rearranges nodes, or adds one: the measures of all new lists together are those
/// of all old ones.
fn conservation(columns: &[Column]) -> Vec<Term> {
    let (new, old): (Vec<_>, Vec<_>) = columns.iter().partition(|column| column.is_subject);
    let terms = |columns: &[&Column], measure| {
        Vec::from_iter(
            columns.iter().filter(|column| column.measure == Some(measure)).map(|column| column.term.clone()),
        )
    };
    let mut facts = Vec::new();
    for (x, measure) in new.iter().filter_map(|x| Some((&x.term, x.measure?))) {
        let (after, before) = (terms(&new, measure), terms(&old, measure));
        match measure {
            _ if before.is_empty() => {}
            Measure::Size | Measure::Occurrences(_) | Measure::Sum(_) => {
                let growth = Term::sum(after) - Term::sum(before);
                facts.extend((-MOST_CELLS..=1).flat_map(|by| {
                    [growth.at_most(&Term::int(by)), Term::int(by).at_most(&growth), growth.equals(&Term::int(by))]
                }));
            }
            Measure::Least(datum) | Measure::Greatest(datum) => {
                let covers =
                    |a: &Term, b: &Term| if measure == Measure::Least(datum) { a.at_most(b) } else { b.at_most(a) };
                let is_among = |sources: &[&Term]| Term::or(sources.iter().map(|source| covers(source, x)));
                facts.push(is_among(&Vec::from_iter(&before)));
                // One further datum may come from a parameter, or from the first node of a list.
                for extra in old.iter().filter(|y| y.is_plain() || y.measure == Some(Measure::First(datum))) {
                    facts.push(is_among(&Vec::from_iter(before.iter().chain([&extra.term]))));
                    facts.extend(before.iter().map(|source| is_among(&[source, &extra.term])));
                }
                facts.extend(before.iter().map(|source| Term::or(after.iter().map(|x| covers(x, source)))));
            }
            Measure::Sorted(_) => {
                let is_set = |flag: &Term| Term::int(1).at_most(flag);
                facts.push(Term::and(before.iter().map(is_set)).implies(&is_set(x)));
            }
            Measure::Height | Measure::First(_) => {}
        }
    }
    facts
}

/// That a variable counts all nodes, or all but a few.
fn counters(columns: &[Column]) -> Vec<Term> {
    let subjects = || columns.iter().filter(|column| column.is_subject);
    let sizes =
        Vec::from_iter(subjects().filter(|column| column.measure == Some(Measure::Size)).map(|x| x.term.clone()));
    let variables = subjects().filter(|column| column.is_plain() && !sizes.is_empty());
    let total = Term::sum(sizes.iter().cloned());
    variables.flat_map(|x| (-1..=MOST_CELLS).map(|cells| x.term.equals(&total.plus(cells)))).collect()
}

/// For a place with too many variables for [`relations`]: which lists are sorted or short, and which lie below which.
fn orders(columns: &[Column]) -> Vec<Term> {
    let (subjects, mut facts) = (|| columns.iter().filter(|column| column.is_subject), Vec::new());
    for x in subjects() {
        match x.measure {
            Some(Measure::Size | Measure::Height | Measure::Sorted(_) | Measure::Occurrences(_)) => {
                facts.extend([0, 1].map(Term::int).iter().flat_map(|n| [n.at_most(&x.term), x.term.at_most(n)]));
            }
            Some(Measure::Greatest(datum)) => {
                let above = subjects().filter(|y| y.is_plain() || y.measure == Some(Measure::Least(datum)));
                facts.extend(above.flat_map(|y| [x.term.at_most(&y.term), x.term.less_than(&y.term)]));
            }
            Some(Measure::Least(_)) => {
                let below = subjects().filter(|y| y.is_plain());
                facts.extend(below.flat_map(|y| [y.term.at_most(&x.term), y.term.less_than(&x.term)]));
            }
            Some(Measure::First(_) | Measure::Sum(_)) | None => {}
        }
    }
    facts
}

/// The largest that the program compares something with.
fn constants(program: &Program) -> Vec<i128> {
    let mut constants = BTreeSet::new();
    for expression in program.functions.iter().flat_map(Function::expressions) {
        expression.walk(&mut |part| {
            if let ExprKind::Compare(_, left, right) = &part.kind
                && part.at != Location::default()
                && let (ExprKind::Int(value @ 2..), _) | (_, ExprKind::Int(value @ 2..)) = (&left.kind, &right.kind)
            {
                constants.insert(*value);
            }
        });
    }
    constants.into_iter().rev().take(MOST_CONSTANTS).collect()
}

/// Upper bounds on one variable, and on the sum of two.
fn limits(columns: &[Column], constants: &[i128]) -> Vec<Term> {
    let subjects = Vec::from_iter(columns.iter().filter(|column| column.is_subject && !column.is_flag()));
    let mut terms = Vec::from_iter(subjects.iter().map(|x| x.term.clone()));
    let is_summand = |column: &&&Column| (column.is_count() || column.is_plain()) && columns.len() <= MOST_FOR_TRIPLES;
    let summands = Vec::from_iter(subjects.iter().filter(is_summand));
    for (index, x) in summands.iter().enumerate() {
        terms.extend(summands[..index].iter().filter(|y| x.is_count() || y.is_count()).map(|y| &x.term + &y.term));
    }
    let bounds =
        |term: &Term, constant: &i128| [term.at_most(&Term::int(*constant)), term.less_than(&Term::int(*constant))];
    terms.iter().flat_map(|term| constants.iter().flat_map(move |constant| bounds(term, constant))).collect()
}

/// One case of a postcondition.
pub struct Case {
    pub condition: Term,
    /// The outputs that mean nothing in it: those of other cases, and of the functions that it calls.
    pub others: Vec<Symbol>,
}

pub fn cases(abstraction: &Abstraction, contract: &Contract, model: &Model, procedure: ProcedureId) -> Vec<Case> {
    let outputs = || model.procedure(procedure).outputs.iter().map(|output| output.at_exit);
    let selector =
        outputs().find(|output| contract.selector.is_some() && register_of(model, *output) == contract.selector);
    let case = |(index, registers): (usize, &Vec<VariableId>)| {
        let is_foreign = |register| abstraction.is_output(register) && !registers.contains(&register);
        let others = outputs().filter(|output| register_of(model, *output).is_some_and(is_foreign));
        let condition =
            selector.map_or(Term::bool(true), |selector| Term::from(selector).equals(&Term::int(index as i64)));
        Case { condition, others: others.collect() }
    };
    contract.cases.iter().enumerate().map(case).collect()
}

/// The register that a symbol is a value of, at any time.
pub fn register_of(model: &Model, symbol: Symbol) -> Option<VariableId> {
    match model.variable(symbol).role {
        Role::Cell(cell) => Some(cell.variable()),
        Role::AtExit(original) | Role::AtEntry(original) => register_of(model, original),
        _ => None,
    }
}

fn columns(abstraction: &Abstraction, model: &Model, place: Place) -> Vec<Column> {
    let register = |symbol| register_of(model, symbol);
    // The value on entry of a global that only carries results means nothing.
    let is_local = |symbol| register(symbol).is_some_and(|id| !abstraction.is_output(id));
    let column = |symbol: Symbol| {
        let (original, is_subject) = match (model.variable(symbol).role, place) {
            (Role::AtExit(original), _) => (original, true),
            (Role::AtEntry(original), _) if is_local(original) => (original, false),
            (Role::Cell(_), Place::Pre(_) | Place::Post(_)) if is_local(symbol) => {
                (symbol, matches!(place, Place::Pre(_)))
            }
            (Role::Cell(_), Place::Loop(id)) if is_local(symbol) && model.loop_(id).live.contains(&symbol) => {
                (symbol, true)
            }
            _ => return None,
        };
        Some(Column {
            symbol,
            term: symbol.into(),
            measure: register(original).and_then(|id| abstraction.measure_in(id)),
            is_key: register(original).is_some_and(|id| abstraction.key() == Some(id)),
            is_subject,
        })
    };
    model.vocabulary(place).into_iter().filter_map(column).collect()
}

/// Signs, orders, sums and extremes, and the first two also for an empty or a non-empty tree alone.
fn relations(columns: &[Column]) -> Vec<Term> {
    let (zero, one) = (Term::int(0), Term::int(1));
    let (mut simple, mut facts) = (Vec::new(), Vec::new());
    for x in columns.iter().filter(|column| column.is_subject) {
        if !x.is_extreme() {
            simple.extend([zero.at_most(&x.term), one.at_most(&x.term), x.term.at_most(&zero)]);
        }
        let others: Vec<_> = columns.iter().filter(|other| x.goes_with(other)).collect();
        for (index, y) in others.iter().enumerate() {
            for (a, b) in [(&x.term, &y.term), (&y.term, &x.term)] {
                simple.extend([a.at_most(b), a.less_than(b)]);
                if !x.is_extreme() && !x.is_flag() {
                    facts.extend([a.at_most(&b.plus(1)), a.equals(&b.plus(1))]);
                }
            }
            facts.push(x.term.equals(&y.term));
            for z in others[..index].iter().filter(|z| z.goes_with(y) && columns.len() <= MOST_FOR_TRIPLES) {
                if x.is_extreme() {
                    facts.push(Term::or([x.term.at_most(&y.term), x.term.at_most(&z.term)]));
                    facts.push(Term::or([y.term.at_most(&x.term), z.term.at_most(&x.term)]));
                } else if !y.is_extreme() && !z.is_extreme() {
                    facts.extend([
                        x.term.equals(&(&y.term + &z.term)),
                        y.term.equals(&(&x.term + &z.term)),
                        z.term.equals(&(&x.term + &y.term)),
                    ]);
                }
            }
        }
    }
    let has_data =
        columns.iter().any(|column| column.is_extreme() || matches!(column.measure, Some(Measure::First(_))));
    for count in columns.iter().filter(|column| column.is_count() && has_data) {
        let is_empty = count.term.at_most(&zero);
        facts.extend(simple.iter().flat_map(|fact| [is_empty.implies(fact), is_empty.negated().implies(fact)]));
    }
    facts.extend(simple);
    let mut occurring: Vec<_> = facts
        .iter()
        .filter(|fact| columns.iter().any(|c| c.is_occurrences() && fact.symbols().contains(&c.symbol)))
        .cloned()
        .collect();
    for count in columns.iter().filter(|column| column.is_occurrences()) {
        // A result or a flag may say whether there is such a node.
        for flag in columns.iter().filter(|column| column.is_subject && column.is_plain()) {
            let (is_none, is_zero) = (count.term.at_most(&zero), flag.term.equals(&zero));
            occurring.extend([is_none.implies(&is_zero), is_zero.implies(&is_none)]);
        }
    }
    // A function may be called with the key and with other values.
    for key in columns.iter().filter(|column| column.is_key) {
        for variable in columns.iter().filter(|column| column.is_plain() && !column.is_subject) {
            let is_sought = variable.term.equals(&key.term);
            facts
                .extend(occurring.iter().flat_map(|fact| [is_sought.implies(fact), is_sought.negated().implies(fact)]));
        }
    }
    facts.extend(occurring);
    facts
}
