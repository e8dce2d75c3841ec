//! Candidates about measures. Random runs seldom pass the assumptions that unfold a tree, so these need no samples.

use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Model, Place, ProcedureId, Role};
use chora_program::VariableId;
use chora_shape::{Abstraction, Contract, Measure};

/// A place with more variables gets no candidates of three.
const MOST_FOR_TRIPLES: usize = 10;
const MOST_VARIABLES: usize = 16;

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
            (Place::Post(id), Some(contract)) => cases(contract, model, id),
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
    if columns.len() <= MOST_VARIABLES { facts(&columns) } else { Vec::new() }
}

/// One case of a postcondition.
pub struct Case {
    pub condition: Term,
    /// The outputs that mean nothing in it.
    pub others: Vec<Symbol>,
}

pub fn cases(contract: &Contract, model: &Model, procedure: ProcedureId) -> Vec<Case> {
    let outputs = || model.procedure(procedure).outputs.iter().map(|output| output.at_exit);
    let selector =
        outputs().find(|output| contract.selector.is_some() && register_of(model, *output) == contract.selector);
    let case = |(index, registers): (usize, &Vec<VariableId>)| {
        let is_of_other_case =
            |register| !registers.contains(&register) && contract.cases.iter().flatten().any(|id| *id == register);
        let others = outputs().filter(|output| register_of(model, *output).is_some_and(is_of_other_case));
        let condition =
            selector.map_or(Term::bool(true), |selector| Term::from(selector).equals(&Term::int(index as i64)));
        Case { condition, others: others.chain(selector).collect() }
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
fn facts(columns: &[Column]) -> Vec<Term> {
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
