//! The parts that guards are made of: limits of indices, and cases.

use std::collections::BTreeSet;

use super::scope::Scope;
use crate::contracts::samples::is_plain;
use chora_logic::{Kind, Term};
use chora_model::{Component, Holder, Place, Procedure};

const MOST_LIMITS: usize = 24;
const MOST_CASES: usize = 14;
/// Residues of an index are tried for strides up to this.
const WIDEST_STRIDE: i128 = 9;

/// The kind of guards that a predicate gets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Family {
    pub dimensions: usize,
    /// Whether it has two indices into one row, of which the first is the lower.
    pub is_ordered: bool,
    pub has_cases: bool,
}

impl Scope<'_> {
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
    pub fn ranges(&self, family: Family) -> Vec<Vec<Term>> {
        let (limits, indices) =
            (self.limits(if family.is_ordered { 1 } else { family.dimensions }), Term::bounds(family.dimensions));
        let from = |j: &Term| Vec::from_iter(limits.iter().flat_map(|limit| [limit.at_most(j), limit.less_than(j)]));
        let to = |j: &Term| Vec::from_iter(limits.iter().flat_map(|limit| [j.less_than(limit), j.at_most(limit)]));
        let at = |j: &Term| Vec::from_iter(limits.iter().map(|limit| j.equals(limit)));
        let spans = |j: &Term| {
            let prefixes = to(j).into_iter().map(|end| Term::and([Term::int(0).at_most(j), end]));
            [at(j), from(j), to(j), prefixes.collect()].concat()
        };
        let ranges = match &indices[..] {
            [] => vec![vec![]],
            [j] => vec![[at(j), from(j)].concat(), to(j)],
            [low, high] if family.is_ordered && family.has_cases => vec![from(low), to(high)],
            [low, high] if family.is_ordered => vec![from(low), to(low), to(high)],
            _ => indices.iter().map(spans).collect(),
        };
        family.has_cases.then(|| self.cases(family.dimensions)).into_iter().chain(ranges).collect()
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
        // The samples have only one negative index, so they cannot refute a guess about the others.
        let residues = |stride: &i128| {
            let has_rest = |rest: i128| Term::bound(0).plus(-rest).modulo(&Term::int(*stride)).equals_zero();
            Vec::from_iter((0..*stride).map(|rest| Term::and([Term::int(0).at_most(&Term::bound(0)), has_rest(rest)])))
        };
        cases.extend(strides.into_iter().take(2).flat_map(residues));
        cases
    }
}
