//! Guesses about all cells of a range: `∀j. guard → predicate`.
//!
//! The index and the cells at it are further columns of the samples. Each predicate gets the largest guards within
//! which no sample refutes it.

mod guards;
mod roles;
mod shapes;
mod space;
mod templates;

use std::collections::{BTreeMap, BTreeSet};

use super::Site;
use crate::contracts::samples::{Table, is_determined_at, is_plain};
use chora_logic::{Kind, Term};
use chora_model::{Annotations, Component, Holder, Model, Place, Procedure};
use guards::Guards;
pub use roles::Roles;
pub use shapes::Shapes;
use space::{MOST_DIMENSIONS, Points, Space};
use templates::Chain;

const GUESSES_PER_PLACE: usize = 40;
const MOST_INTEGERS: usize = 10;
const MOST_LIMITS: usize = 24;
const MOST_CASES: usize = 14;
const MOST_CONSTANTS: usize = 12;
const MOST_ROWS: usize = 10;
/// Residues of an index are tried for strides up to this.
const WIDEST_STRIDE: i128 = 9;

/// The array summaries that no sample refutes.
pub fn summaries(model: &Model, tables: &BTreeMap<Place, Table>) -> Annotations {
    let (mut guesses, mut spaces) = (Annotations::default(), BTreeMap::new());
    for (place, formula) in chora_summary::arrays::guesses(model).iter() {
        let (table, dimensions) = (&tables[&place], dimensions(formula).min(MOST_DIMENSIONS));
        let space = spaces.entry((place, dimensions)).or_insert_with(|| Space::new(table.states(), dimensions));
        if space.truth(&table.scaled(&formula.negated())).count() == 0 {
            guesses.add(place, formula);
        }
    }
    guesses
}

fn dimensions(formula: &Term) -> usize {
    formula.bound_numbers().last().map_or(0, |last| *last as usize + 1)
}

pub fn fit(model: &Model, site: &Site, shapes: &Shapes, roles: &Roles) -> Vec<Term> {
    let (table, place) = (site.distinct, site.table.place);
    let mut columns = Vec::from_iter(
        table.columns.iter().rev().filter(|column| table.values(column).windows(2).any(|pair| pair[0] != pair[1])),
    );
    columns.truncate(site.breadth.stretched(MOST_INTEGERS));
    let integers = Vec::from_iter(columns.iter().map(|column| table.with_reads(&column.term)));
    let indices = integers.iter().filter(|integer| roles.is_index(model, integer)).cloned().collect();
    let data = integers.iter().filter(|integer| roles.is_data(model, integer)).cloned().collect();
    let mut guesser = Guesser { model, site, place, indices, data, spaces: BTreeMap::new(), guesses: vec![] };

    let all = Vec::from_iter(
        site.table.columns.iter().map(|column| column.term.clone()).filter(|term| table.with_reads(term) == *term),
    );
    let shapes = shapes.at(model, place, &all).into_iter().map(|shape| table.scaled(&shape));
    let mut seen = BTreeSet::new();
    for shape in shapes.filter(|shape| seen.insert(shape.clone())) {
        guesser.try_chain(&[shape], true);
    }
    guesser.try_templates();
    let Guesser { mut guesses, .. } = guesser;
    guesses.truncate(site.breadth.stretched(GUESSES_PER_PLACE));
    guesses
}

struct Guesser<'a> {
    model: &'a Model,
    site: &'a Site<'a>,
    place: Place,
    /// The columns that vary, by their roles; those that the place determines come first.
    indices: Vec<Term>,
    data: Vec<Term>,
    /// By the number of bound indices, with the guards without and with cases.
    spaces: BTreeMap<usize, (Space<'a>, [Guards; 2])>,
    guesses: Vec<Term>,
}

impl<'a> Guesser<'a> {
    fn is_determined(&self, term: &Term) -> bool {
        is_determined_at(self.model, self.place, term)
    }

    fn space(&mut self, dimensions: usize) -> &mut (Space<'a>, [Guards; 2]) {
        if !self.spaces.contains_key(&dimensions) {
            let mut space = Space::new(self.site.table.states(), dimensions);
            let ranges = self.ranges(dimensions);
            let with_cases = [vec![self.cases(dimensions)], ranges.clone()].concat();
            let guards = [ranges, with_cases].map(|lists| Guards::new(&mut space, lists, 2 + dimensions));
            self.spaces.insert(dimensions, (space, guards));
        }
        self.spaces.get_mut(&dimensions).expect("it has just been made")
    }

    fn try_chain(&mut self, chain: &[Term], with_cases: bool) {
        let Some(count) = chain.iter().map(dimensions).max().filter(|count| *count <= MOST_DIMENSIONS) else { return };
        let (space, guards) = self.space(count);
        let (mut covered, mut found): (Points, _) = (space.truth(&Term::bool(false)), Vec::new());
        let everywhere = space.truth(&Term::bool(true));
        for predicate in chain.iter().filter(|predicate| !matches!(predicate.kind(), Kind::Bool(_))) {
            let failures = space.truth(&predicate.negated());
            for guard in guards[usize::from(with_cases && count < MOST_DIMENSIONS)].around(space, &failures, &covered) {
                covered = everywhere.without(&everywhere.without(&covered).without(&guard.points));
                found.push(simplified(&guard.formula, predicate));
            }
        }
        found.retain(|guess| self.is_determined(guess) && !guess.is_true() && !self.guesses.contains(guess));
        self.guesses.extend(found);
    }

    /// The arrays of single objects, and those of all objects; the ones that the place determines first.
    fn rows(&self) -> Vec<Term> {
        let (model, place) = (self.model, self.place);
        let pointers = Vec::from_iter(self.site.distinct.columns.iter().filter_map(|column| column.term.as_symbol()));
        let pointers =
            Vec::from_iter(pointers.into_iter().filter(|symbol| (symbol.0 as usize) < model.variables.len()));
        let whole = model.arrays(place).into_iter().map(|array| (array, model.term(array)));
        let rows = model.rows(place, &pointers).into_iter().map(|row| (row.array, row.term)).chain(whole);
        let is_changed = |array| {
            model
                .arrays(place)
                .iter()
                .any(|own| model.original(*own) == model.original(array) && self.is_determined(&model.term(*own)))
        };
        let rows = rows.filter(|(array, row)| {
            (1..=MOST_DIMENSIONS).contains(&row.sort().dimensions())
                && (is_plain(model, place, *array) || is_changed(*array))
        });
        let (mut rows, mut seen) = (Vec::from_iter(rows.map(|(_, row)| row)), BTreeSet::new());
        rows.retain(|row| seen.insert(row.clone()));
        rows.sort_by_key(|row| (!self.is_determined(row), row.sort().dimensions()));
        rows.truncate(self.site.breadth.stretched(MOST_ROWS));
        rows
    }

    fn try_templates(&mut self) {
        let (rows, indices, data, j) = (self.rows(), self.indices.clone(), self.data.clone(), Term::bound(0));
        let cell = |row: &Term| row.select_all(&Term::bounds(row.sort().dimensions()));
        let original = |row: &Term| Some(self.model.original(cell(row).as_read()?.0.as_unknown()?));
        let changed = Vec::from_iter(rows.iter().filter(|row| self.is_determined(row)).cloned());
        let mut chains: Vec<(Chain, bool)> = Vec::new();
        for (at, row) in rows.iter().enumerate() {
            let alike = rows[at + 1..].iter().filter(|other| other.sort() == row.sort() && changed.contains(row));
            for other in alike {
                let is_version = original(other) == original(row);
                chains.push((
                    if is_version {
                        vec![cell(row).equals(&cell(other))]
                    } else {
                        templates::comparisons(&cell(row), &cell(other))
                    },
                    false,
                ));
                let moved = self
                    .moves()
                    .into_iter()
                    .filter(|_| row.sort().dimensions() == 1 && (is_version || self.site.breadth.is_widest()));
                chains.extend(moved.map(|index| (vec![cell(row).equals(&other.select(&index))], false)));
            }
        }
        for row in changed.iter().filter(|row| row.sort().dimensions() == 1) {
            let others =
                Vec::from_iter(rows.iter().filter(|other| *other != row && other.sort() == row.sort()).map(cell));
            let fixed =
                data.iter().filter(|integer| !self.is_determined(integer) || matches!(self.place, Place::Pre(_)));
            let parameters = Vec::from_iter([&j].into_iter().chain(fixed).cloned());
            for end in indices.iter().take(3) {
                let range = Term::and([Term::int(1).at_most(&j), j.less_than(end)]);
                let fitted = templates::fits(&mut self.space(1).0, &range, &cell(row), &others, &parameters);
                chains.extend(fitted.into_iter().map(|equation| (vec![equation], false)));
            }
        }
        let constants = self.constants();
        for row in rows.iter().filter(|row| row.symbols().iter().all(|x| is_plain(self.model, self.place, *x))) {
            let is_line = row.sort().dimensions() == 1;
            chains.extend(templates::limits(&cell(row), &constants).map(|chain| (chain, false)));
            let picked = indices
                .iter()
                .filter(|index| is_line && self.is_determined(index) && !index.has_cells())
                .take(3)
                .map(|index| row.select(index));
            let compared = data.iter().cloned().chain(picked).chain(is_line.then(|| j.clone()));
            chains.extend(compared.map(|integer| (templates::comparisons(&cell(row), &integer), is_line)));
            chains.extend(is_line.then(|| (templates::orders(row), false)));
        }
        for (chain, with_cases) in chains {
            self.try_chain(
                &chain,
                with_cases && (self.site.breadth.is_widest() || matches!(self.place, Place::Post(_))),
            );
        }
    }

    fn constants(&self) -> Vec<Term> {
        let small = self.site.numbers.constants.iter().filter(|constant| **constant < 1 << 16).take(MOST_CONSTANTS);
        let near: BTreeSet<_> = small.flat_map(|constant| [*constant, constant - 1]).chain([0, 1]).collect();
        near.into_iter().map(|constant| self.site.table.scaled(&Term::int(constant))).collect()
    }

    /// Where the cell at the bound index may have come from: a neighbour, or the mirror image.
    fn moves(&self) -> Vec<Term> {
        let (j, plain) =
            (Term::bound(0), Vec::from_iter(self.indices.iter().filter(|integer| !integer.has_cells()).take(4)));
        let sums = plain
            .iter()
            .enumerate()
            .flat_map(|(at, high)| plain[..at].iter().map(move |low| *low + *high).chain([(*high).clone()]));
        [j.plus(-1), j.plus(1)].into_iter().chain(sums.flat_map(|sum| [&sum - &j, (&sum - &j).plus(-1)])).collect()
    }

    /// Where a range may start or end.
    fn limits(&self, dimensions: usize) -> Vec<Term> {
        let (model, mut limits) = (self.model, vec![Term::int(0)]);
        limits.extend(self.indices.iter().filter(|integer| !integer.has_cells() || dimensions == 1).cloned());
        if dimensions == 1 {
            let is_offset = |term: &&Term| {
                let variable = term.as_symbol().filter(|symbol| (symbol.0 as usize) < model.variables.len());
                matches!(
                    variable.and_then(|variable| model.holder(model.original(variable))),
                    Some(Holder::Pointer(_, Component::Offset))
                )
            };
            let vocabulary = model.vocabulary(self.place);
            let procedure: &Procedure = model.procedure(model.procedure_at(self.place));
            let parts = Term::subterms(procedure.actions().flat_map(|action| action.terms()));
            let indices = parts.iter().filter_map(|part| match part.kind() {
                Kind::Apply(chora_logic::Function::Select | chora_logic::Function::Store, operands) => {
                    Some(operands[1].without_wrapping())
                }
                _ => None,
            });
            for index in indices.collect::<BTreeSet<_>>() {
                let is_column = |(part, _): &(Term, _)| {
                    part.as_symbol()
                        .is_some_and(|symbol| vocabulary.contains(&symbol) && is_plain(model, self.place, symbol))
                };
                let (constant, parts) = index.linear_parts();
                let parts = Vec::from_iter(parts.into_iter().filter(is_column));
                // A tile starts where the one before has ended.
                let tiles = parts
                    .iter()
                    .map(|(part, width)| part.plus(-1).scaled(width.clone()))
                    .filter(|tile| tile.linear_parts().0 != (-1).into());
                limits.extend(
                    tiles.chain([Term::linear(constant, parts.clone())]).map(|limit| self.site.table.scaled(&limit)),
                );
            }
            let offsets = self.indices.iter().filter(is_offset);
            limits.extend(offsets.flat_map(|offset| {
                self.indices.iter().filter(|length| !is_offset(length)).map(move |length| offset + length)
            }));
        }
        let mut seen = BTreeSet::new();
        limits.retain(|limit| seen.insert(limit.clone()));
        limits.truncate(self.site.breadth.stretched(MOST_LIMITS / dimensions.max(1)));
        limits
    }

    /// Lists of choices, of which a guard takes one each.
    fn ranges(&self, dimensions: usize) -> Vec<Vec<Term>> {
        let (limits, zero) = (self.limits(dimensions), Term::int(0));
        let indices = Term::bounds(dimensions);
        let from = |j: &Term| Vec::from_iter(limits.iter().flat_map(|limit| [limit.at_most(j), limit.less_than(j)]));
        let to = |j: &Term| Vec::from_iter(limits.iter().flat_map(|limit| [j.less_than(limit), j.at_most(limit)]));
        let at = |j: &Term| Vec::from_iter(limits.iter().map(|limit| j.equals(limit)));
        let spans = |j: &Term| {
            let starts = if dimensions == 2 { from(j) } else { vec![zero.at_most(j)] };
            let closed = starts
                .iter()
                .flat_map(|start| to(j).into_iter().map(move |end| Term::and([start.clone(), end])))
                .collect();
            [at(j), from(j), to(j), closed].concat()
        };
        match &indices[..] {
            [] => vec![vec![]],
            [j] => vec![[at(j), from(j)].concat(), to(j)],
            _ => indices.iter().map(spans).collect(),
        }
    }

    /// Flags, signs, the program's own tests, and the residues of an index.
    fn cases(&self, dimensions: usize) -> Vec<Term> {
        let (table, numbers, mut cases) = (self.site.distinct, self.site.numbers, Vec::new());
        for column in table.columns.iter().rev() {
            let (values, term): (BTreeSet<_>, _) =
                (table.values(column).into_iter().collect(), table.with_reads(&column.term));
            if values.len() == 2 {
                cases.extend(values.iter().map(|value| term.equals(&Term::int(*value))));
            } else if column.is_determined
                && values.first().is_some_and(|least| *least < 0)
                && matches!(self.place, Place::Post(_))
            {
                cases.extend([term.less_than(&Term::int(0)), Term::int(0).at_most(&term)]);
            } else if column.is_determined && dimensions == 0 {
                cases.extend(values.first().map(|least| Term::int(*least).less_than(&term)));
            }
        }
        let atoms = self.site.conditions.atoms(self.place).iter().filter(|atom| atom.is_linear() && atom.size() <= 6);
        cases.extend(atoms.flat_map(|atom| [table.scaled(atom), table.scaled(&atom.negated())]));
        cases.truncate(self.site.breadth.stretched(MOST_CASES / dimensions.max(1)));
        let strides: BTreeSet<_> = numbers
            .steps
            .iter()
            .chain(&numbers.moduli)
            .filter(|stride| dimensions == 1 && **stride <= WIDEST_STRIDE)
            .collect();
        let residues = |stride: &i128| {
            Vec::from_iter(
                (0..*stride).map(|rest| Term::bound(0).plus(-rest).modulo(&Term::int(*stride)).equals_zero()),
            )
        };
        cases.extend(strides.into_iter().take(2).flat_map(residues));
        cases
    }
}

/// `∀j. j = t → P(j)` is `P(t)`.
fn simplified(guard: &Term, predicate: &Term) -> Term {
    let mut formula = guard.implies(predicate);
    for conjunct in guard.conjuncts() {
        if let (Kind::Zero(difference), Some(number)) = (conjunct.kind(), conjunct.bound_numbers().first())
            && let Some(value) = difference.solved_for(&Term::bound(*number), &Term::int(0))
        {
            formula = formula.replace(&mut |part| (part.as_bound() == Some(*number)).then(|| value.clone()));
        }
    }
    formula
}
