//! Equations between the variables of a place and the results of other functions on them, fitted to sample runs.
//!
//! They have the form `v = s + t`, where `v` is a variable or a result, and a summand may also be a result times a
//! variable. That covers an equal implementation, an accumulator, and a loop that counts up or down.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::contracts::{Breadth, Column, Samples, Table};
use crate::doubled;
use chora_logic::{Kind, Term};
use chora_model::{Annotations, Definition, Evaluator, Model, Place};
use chora_program::IntType;

/// The budget of all evaluations, and the calls that one may make.
const STEPS: u64 = 40_000;
const CALLS: u64 = 120;
/// The samples that are used, the smallest first. A function must return on the first few.
const ROWS: usize = 20;
const SURE_ROWS: usize = 7;
/// Rows that mix the values of different samples. An equation that holds there too says nothing of the place.
const MIXED_ROWS: usize = 4;
const MOST_COLUMNS: usize = 8;
const MOST_TUPLES: usize = 200;
const MOST_EQUATIONS: usize = 12;

/// A term with its value in each row, modulo 2^64.
#[derive(Clone)]
struct Series {
    term: Term,
    values: Vec<Option<u64>>,
    /// That the call in it returns.
    returns: Option<Term>,
    ty: Option<IntType>,
}

struct Fitter<'a> {
    model: &'a Model,
    evaluator: Evaluator,
    steps: u64,
}

pub fn guesses(model: &Model, subjects: &[(usize, &Definition)], samples: &Samples, doublings: u32) -> Annotations {
    let mut fitter = Fitter { model, evaluator: Evaluator::default(), steps: doubled(STEPS, doublings) };
    let mut guesses = Annotations::default();
    for place in model.places().into_iter().filter(|place| !matches!(place, Place::Pre(_))) {
        let is_other =
            |(_, other): &&(usize, &Definition)| model.procedure_at(other.place) != model.procedure_at(place);
        let others: Vec<_> = subjects.iter().filter(is_other).copied().collect();
        let table = samples.table(model, place, Breadth::Widest(0));
        let mut found = fitter.fit(&table, &others, &Term::bool(true));
        // A base case may be an exception, as when it stands for a call on -1.
        if let (Place::Post(id), true) = (place, found.is_empty())
            && model.procedure(id).is_recursive
        {
            let recurses = Term::int(2).at_most(&model.procedure(id).height.into());
            found = fitter.fit(&table.restricted_to(&recurses), &others, &recurses);
        }
        found.iter().for_each(|formula| guesses.add(place, formula));
    }
    guesses
}

impl Fitter<'_> {
    /// The equations under `guard`, each with the ways in which one of its calls may show that another returns.
    fn fit(&mut self, table: &Table, subjects: &[(usize, &Definition)], guard: &Term) -> Vec<Term> {
        let columns = &table.columns[table.columns.len().saturating_sub(MOST_COLUMNS)..];
        let Some(rows) = rows_of(table, columns) else { return vec![] };
        let series = |(at, column): (usize, &Column)| Series {
            term: column.term.clone(),
            values: rows.iter().map(|row| Some(row[at] as u64)).collect(),
            returns: None,
            ty: Some(column.ty),
        };
        let variables: Vec<_> = columns.iter().enumerate().map(series).collect();
        let is_argument = |at: &usize| !(columns[*at].is_determined && matches!(table.place, Place::Post(_)));
        let arguments: Vec<_> = (0..columns.len()).filter(is_argument).collect();
        let mut results = Vec::new();
        for subject in subjects {
            for tuple in tuples(&arguments, subject.1.parameters.len()) {
                let terms: Vec<_> = tuple.iter().map(|(at, offset)| columns[*at].term.plus(*offset)).collect();
                results.extend(self.results(*subject, &terms, &tuple, &rows).into_iter().flatten());
            }
        }
        let is_informative = |formula: &Term| {
            let symbols = formula.symbols();
            columns.iter().any(|column| column.is_determined && column.term.symbols().is_subset(&symbols))
        };
        let mut found = equations(&variables, &results, rows.len() - MIXED_ROWS);
        found.retain(|(equation, _)| is_informative(equation));
        found.sort_by_key(|(equation, calls)| (calls.len(), equation.size()));
        found.dedup();
        let mut formulas = Vec::new();
        for (equation, calls) in found.iter().take(MOST_EQUATIONS) {
            formulas.push(Term::and(calls.iter().chain([guard]).cloned()).implies(equation));
            if matches!(table.place, Place::Loop(_)) {
                formulas.extend(calls.iter().flat_map(|a| calls.iter().filter(move |b| a != *b).map(|b| a.implies(b))));
                formulas.extend(calls.iter().cloned());
            }
        }
        formulas
    }

    /// `None` unless the call returns on the first rows.
    fn results(
        &mut self,
        (number, definition): (usize, &Definition),
        arguments: &[Term],
        tuple: &[(usize, i128)],
        rows: &[Vec<i128>],
    ) -> Option<Vec<Series>> {
        let (mut values, mut has_failed) = (Vec::new(), false);
        for (index, row) in rows.iter().enumerate() {
            (self.evaluator.steps < self.steps).then_some(())?;
            // The later samples are larger, and would only take longer.
            let is_tried = !has_failed || index + MIXED_ROWS >= rows.len();
            let numbers = tuple.iter().map(|(at, offset)| (row[*at] + offset).into()).collect();
            values.push(is_tried.then(|| self.evaluator.call(&self.model.functions, number, numbers, CALLS)).flatten());
            has_failed |= values[index].is_none();
            (!has_failed || index >= SURE_ROWS).then_some(())?;
        }
        let low_bits = |value: &BigInt| (value & BigInt::from(u64::MAX)).to_u64();
        let series = |(at, term): (usize, Term)| Series {
            term,
            values: values.iter().map(|row| low_bits(&row.as_ref()?[at])).collect(),
            returns: Some(definition.returns(arguments)),
            ty: self.model.variable(definition.results[at].0).ty,
        };
        Some(definition.values(arguments).into_iter().enumerate().map(series).collect())
    }
}

/// Some samples with small inputs, some others, and then the mixed rows; `None` if there are too few.
fn rows_of(table: &Table, columns: &[Column]) -> Option<Vec<Vec<i128>>> {
    let mut all: Vec<Vec<_>> = table.rows.iter().map(|row| columns.iter().map(|c| row[c.index]).collect()).collect();
    let size = |row: &[i128], is_determined: bool| {
        let chosen = row.iter().zip(columns).filter(|(_, column)| column.is_determined == is_determined);
        chosen.map(|(value, _)| value.unsigned_abs()).sum::<u128>()
    };
    all.sort_by_cached_key(|row| (size(row, false), size(row, true), row.clone()));
    all.dedup();
    let (small, large) = all.split_at(all.len().min(3 * SURE_ROWS));
    let spread = |rows: &[Vec<i128>], count: usize| {
        Vec::from_iter(rows.iter().step_by((rows.len() / count).max(1)).take(count).cloned())
    };
    let mut rows = [spread(small, ROWS / 2), spread(large, ROWS / 2)].concat();
    (rows.len() >= SURE_ROWS).then_some(())?;
    let mixed =
        |shift: usize| Vec::from_iter((0..columns.len()).map(|at| rows[(shift + at * (shift + 1)) % SURE_ROWS][at]));
    let mixed: Vec<_> = (1..=MIXED_ROWS).map(mixed).collect();
    rows.extend(mixed);
    Some(rows)
}

/// Distinct columns for the parameters, each with an offset. At most one offset is not 0.
fn tuples(columns: &[usize], count: usize) -> Vec<Vec<(usize, i128)>> {
    let mut plain: Vec<Vec<(usize, i128)>> = vec![vec![]];
    for _ in 0..count {
        let longer = |tuple: &Vec<(usize, i128)>| {
            let unused = columns.iter().filter(|column| !tuple.contains(&(**column, 0)));
            Vec::from_iter(unused.map(|column| [&tuple[..], &[(*column, 0)]].concat()))
        };
        plain = plain.iter().flat_map(longer).collect();
    }
    let mut all = plain.clone();
    for (offset, position) in [-1, 1, -2].into_iter().flat_map(|offset| (0..count).map(move |at| (offset, at))) {
        all.extend(plain.iter().cloned().map(|mut tuple| {
            tuple[position].1 = offset;
            tuple
        }));
    }
    all.truncate(MOST_TUPLES);
    all
}

/// The equations that hold in the first `samples` rows, each with the conditions that its calls return.
fn equations(variables: &[Series], results: &[Series], samples: usize) -> Vec<(Term, Vec<Term>)> {
    let varies = |series: &&Series| series.values[..samples].iter().flatten().any(|v| Some(*v) != series.values[0]);
    let plain: Vec<_> = variables.iter().chain(results).filter(varies).collect();
    let times = |(result, variable): (&Series, &Series)| Series {
        term: &result.term * &variable.term,
        values: result.values.iter().zip(&variable.values).map(|(a, b)| Some((*a)?.wrapping_mul((*b)?))).collect(),
        ..result.clone()
    };
    let pairs = results.iter().filter(varies).flat_map(|f| variables.iter().filter(varies).map(move |x| (f, x)));
    let zero = Series { term: Term::int(0), values: vec![Some(0); samples + MIXED_ROWS], returns: None, ty: None };
    let summands: Vec<_> = [zero].into_iter().chain(plain.iter().copied().cloned()).chain(pairs.map(times)).collect();

    // Every integer type has 8 bits or more.
    let key =
        |value: &dyn Fn(usize) -> Option<u64>| Vec::from_iter((0..SURE_ROWS).map(|row| value(row).map(|v| v as u8)));
    let mut by_key = BTreeMap::<_, Vec<usize>>::new();
    for (number, summand) in summands.iter().enumerate() {
        by_key.entry(key(&|row| summand.values[row])).or_default().push(number);
    }
    let mut found = Vec::new();
    for left in plain {
        let (known, modulus) = (found.len(), left.ty.filter(|ty| !ty.signed).map(|ty| ty.bits.min(64)));
        for (number, first) in summands.iter().enumerate() {
            let rest = |row: usize| Some(left.values[row]?.wrapping_sub(first.values[row]?));
            let seconds = by_key.get(&key(&rest)).into_iter().flatten().filter(|other| **other > number);
            for second in seconds.map(|other| &summands[*other]) {
                let holds = |row| {
                    Some(rest(row)?.wrapping_sub(second.values[row]?).trailing_zeros() >= modulus.map_or(64, u32::from))
                };
                let mut mixed = (samples..samples + MIXED_ROWS).filter_map(holds).peekable();
                let is_universal = mixed.peek().is_some() && mixed.all(|holds| holds);
                let mut calls: Vec<_> = [left, first, second].into_iter().filter_map(|s| s.returns.clone()).collect();
                calls.sort();
                calls.dedup();
                if !calls.is_empty() && !is_universal && (0..samples).filter_map(holds).all(|holds| holds) {
                    let difference = &left.term - &(&first.term + &second.term);
                    let wraps = modulus.filter(|_| {
                        number > 0 || second.ty != left.ty || matches!(second.term.kind(), Kind::Product(_))
                    });
                    let difference =
                        wraps.map_or(difference.clone(), |bits| difference.modulo(&Term::int(BigInt::from(1) << bits)));
                    found.push((difference.equals_zero(), calls));
                }
            }
            // What equals one summand needs no sum.
            if number == 0 && found.len() > known {
                break;
            }
        }
    }
    found
}
