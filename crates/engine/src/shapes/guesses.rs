//! Candidates about measures. Random runs seldom pass the assumptions that unfold a tree, so these need no samples.

use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Model, Place, Role};
use chora_shape::{Abstraction, Measure};

/// A place with more variables gets no candidates of three.
const MOST_FOR_TRIPLES: usize = 10;
const MOST_VARIABLES: usize = 16;

/// A variable at one place.
struct Column {
    term: Term,
    measure: Option<Measure>,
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

    fn is_flag(&self) -> bool {
        matches!(self.measure, Some(Measure::Sorted(_)))
    }

    fn goes_with(&self, other: &Self) -> bool {
        let mixes = |a: &Self, b: &Self| a.is_count() && b.is_extreme();
        self.term != other.term && self.is_flag() == other.is_flag() && !mixes(self, other) && !mixes(other, self)
    }
}

pub fn about_measures(abstraction: &Abstraction, model: &Model) -> Annotations {
    let mut candidates = Annotations::default();
    for place in model.places() {
        let columns = columns(abstraction, model, place);
        if columns.len() <= MOST_VARIABLES {
            facts(&columns).iter().for_each(|fact| candidates.add(place, fact));
        }
    }
    candidates
}

fn columns(abstraction: &Abstraction, model: &Model, place: Place) -> Vec<Column> {
    let register =
        |symbol: Symbol| if let Role::Cell(cell) = model.variable(symbol).role { Some(cell.variable()) } else { None };
    // The globals only carry results, so their values on entry mean nothing.
    let is_local = |symbol| register(symbol).is_some_and(|id| abstraction.program().variable(id).frame.is_some());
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
            term: symbol.into(),
            measure: register(original).and_then(|id| abstraction.measure_in(id)),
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
                    facts.push(a.at_most(&b.plus(1)));
                }
            }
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
    let has_data = columns.iter().any(|column| column.measure.is_some() && !column.is_count());
    for count in columns.iter().filter(|column| column.is_count() && has_data) {
        let is_empty = count.term.at_most(&zero);
        facts.extend(simple.iter().flat_map(|fact| [is_empty.implies(fact), is_empty.negated().implies(fact)]));
    }
    facts.extend(simple);
    facts
}
