//! The summary of one function, as text and as JSON.

use serde::Serialize;

use crate::shape_contracts::ShapeContract;
use chora_logic::{Symbol, Term};
use chora_model::{Annotations, Model, Moment, Place, ProcedureId, Speller, Style};
use chora_summary::names::Names;
use chora_summary::readable::{self, CaseKind};

#[derive(Serialize)]
pub struct FunctionSummary {
    name: String,
    pub recursive: bool,
    /// What the summary takes for granted of the inputs; only under `--assume`.
    requires: Vec<String>,
    pub cases: Vec<Case>,
    /// What holds of the cells of arrays in every case.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cells: Vec<String>,
    /// Where a result has no closed form: the equations that define it as a function of the inputs.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    recurrence: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub shapes: Vec<ShapeContract>,
}

#[derive(PartialEq, Serialize)]
pub struct Case {
    kind: &'static str,
    when: Vec<String>,
    ensures: Vec<String>,
}

impl FunctionSummary {
    /// A fact about memory that the source has no names for is left out.
    pub fn of(model: &Model, names: &Names, id: ProcedureId, facts: &Annotations) -> Self {
        let procedure = model.procedure(id);
        let texts = |place: Place, facts: &[Term]| {
            let mut speller = Speller::new(model, place, Style::TEXT);
            let mut facts = Vec::from_iter(facts.iter().map(|fact| speller.spelled(fact)));
            facts.retain(|fact| speller.raw(fact).is_empty() && !fact.is_true());
            let written = speller.spellings.iter().filter(|(_, spelling)| spelling.moment == Moment::Return);
            let outputs = procedure.outputs.iter().map(|output| output.at_exit).chain(written.map(|(own, _)| *own));
            let subjects: Vec<Symbol> = outputs.chain([procedure.leaf_depth, procedure.height]).collect();
            let text = |term: &Term| names.spelled_text(model, procedure.function, &speller, term);
            let solved = |fact: &Term| {
                if fact.bound_numbers().is_empty() { readable::solved_for(fact, &subjects, text) } else { text(fact) }
            };
            Vec::from_iter(facts.iter().map(solved))
        };
        let (cells, integers): (Vec<_>, Vec<_>) = facts.at(Place::Post(id)).iter().cloned().partition(Term::has_cells);
        let cases = readable::cases(procedure, &integers);
        let recurrence = readable::recurrence(model, id, &cases, |term| names.text(model, procedure.function, term));
        let cases = cases.into_iter().map(|case| Case {
            kind: match case.kind {
                CaseKind::Plain => "plain",
                CaseKind::Base => "base",
                CaseKind::Recursive => "recursive",
            },
            when: texts(Place::Post(id), &case.conditions),
            ensures: texts(Place::Post(id), &case.effects),
        });
        Self {
            name: procedure.name.clone(),
            recursive: procedure.is_recursive,
            requires: texts(Place::Pre(id), facts.at(Place::Pre(id))),
            cases: cases.collect(),
            cells: texts(Place::Post(id), &readable::with_equal_cells(&cells)),
            recurrence,
            shapes: Vec::new(),
        }
    }

    /// Takes what a model with memory adds. Returns whether there is anything.
    pub fn extend(&mut self, other: Self, has_fields: bool) -> bool {
        self.cells = other.cells;
        let differs = has_fields && (&self.requires, &self.cases) != (&other.requires, &other.cases);
        if differs {
            (self.requires, self.cases) = (other.requires, other.cases);
        }
        differs || !self.cells.is_empty()
    }

    pub fn lines(&self) -> Vec<String> {
        let mut lines = vec![format!("{}:", self.name)];
        lines.extend(self.requires.iter().map(|fact| format!("  called with {fact}")));
        if self.cases.is_empty() {
            lines.push("  never returns".to_owned());
        }
        for Case { kind, when, ensures } in &self.cases {
            let label = if self.recursive { format!("{kind} case") } else { "returns".to_owned() };
            let condition = if when.is_empty() { String::new() } else { format!(", when {}", when.join(" && ")) };
            lines.push(format!("  {label}{condition}{}", if ensures.is_empty() { "" } else { ":" }));
            lines.extend(ensures.iter().map(|fact| format!("    {fact}")));
        }
        lines.extend(self.cells.first().map(|_| "  in every case:".to_owned()));
        lines.extend(self.cells.iter().map(|fact| format!("    {fact}")));
        lines.extend(self.recurrence.first().map(|_| "  by its recurrence:".to_owned()));
        lines.extend(self.recurrence.iter().map(|equation| format!("    {equation}")));
        lines.extend(self.shapes.iter().flat_map(ShapeContract::lines));
        lines.push(String::new());
        lines
    }
}
