//! Linear programming over the rationals, by the simplex method with bounded variables.
//!
//! As in Dutertre and de Moura, "A Fast Linear-Arithmetic Solver for DPLL(T)", each constraint is a variable with
//! bounds, so constraints can be added to a solved program.

use super::{Budget, Exhausted, Rational};

/// After so many pivots for each row, Bland's rule chooses the next ones. It is slower, but cannot cycle.
const GREEDY_PIVOTS_PER_ROW: usize = 3;

/// A linear form: its non-zero coefficients, sorted by variable.
type Row = Vec<(usize, Rational)>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Optimum {
    Infeasible,
    Unbounded,
    At(Rational),
}

#[derive(Clone, Debug, Default)]
struct Variable {
    lowest: Option<Rational>,
    highest: Option<Rational>,
    value: Rational,
    /// The row that defines it, if it is basic. Any other variable lies within its bounds.
    row: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct LinearProgram {
    variables: Vec<Variable>,
    /// Each basic variable as a form of the others. Those that are fixed only count in its value.
    rows: Vec<(usize, Row)>,
}

impl Variable {
    fn is_fixed(&self) -> bool {
        self.lowest.is_some() && self.lowest == self.highest
    }

    /// How far it can move in one direction; `None` for any distance.
    fn room(&self, upwards: bool) -> Option<Rational> {
        match upwards {
            true => self.highest.as_ref().map(|highest| highest - &self.value),
            false => self.lowest.as_ref().map(|lowest| &self.value - lowest),
        }
    }

    fn can_move(&self, upwards: bool) -> bool {
        match upwards {
            true => self.highest.as_ref().is_none_or(|highest| self.value < *highest),
            false => self.lowest.as_ref().is_none_or(|lowest| self.value > *lowest),
        }
    }

    fn broken_bound(&self) -> Option<&Rational> {
        let below = self.lowest.as_ref().filter(|lowest| self.value < **lowest);
        below.or(self.highest.as_ref().filter(|highest| self.value > **highest))
    }
}

impl LinearProgram {
    pub fn free_variable(&mut self) -> usize {
        self.variables.push(Variable::default());
        self.variables.len() - 1
    }

    /// A variable that is at least 0.
    pub fn natural_variable(&mut self) -> usize {
        self.variables.push(Variable { lowest: Some(Rational::ZERO), ..Variable::default() });
        self.variables.len() - 1
    }

    pub fn at_most(&mut self, form: &[(usize, Rational)], highest: Rational) {
        self.constrain(form, None, highest);
    }

    pub fn equal(&mut self, form: &[(usize, Rational)], value: Rational) {
        self.constrain(form, Some(value.clone()), value);
    }

    fn constrain(&mut self, form: &[(usize, Rational)], lowest: Option<Rational>, highest: Rational) {
        let (value, row) = (self.value_of(form), Some(self.rows.len()));
        self.rows.push((self.variables.len(), self.over_nonbasic(form)));
        self.variables.push(Variable { lowest, highest: Some(highest), value, row });
    }

    /// Its value at the latest solution.
    pub fn value_of(&self, form: &[(usize, Rational)]) -> Rational {
        form.iter().map(|(variable, factor)| factor * &self.variables[*variable].value).sum()
    }

    /// Finds a solution, or returns false if there is none.
    pub fn solve(&mut self, budget: &mut Budget) -> Result<bool, Exhausted> {
        for pivots in 0.. {
            let is_greedy = pivots < GREEDY_PIVOTS_PER_ROW * self.rows.len();
            let broken = self.rows.iter().filter(|(basic, _)| self.variables[*basic].broken_bound().is_some());
            let Some((basic, row)) = broken.min_by_key(|(basic, row)| (if is_greedy { row.len() } else { 0 }, *basic))
            else {
                break;
            };
            let (basic, variable) = (*basic, &self.variables[*basic]);
            let gap = variable.broken_bound().map_or(Rational::ZERO, |bound| bound - &variable.value);
            let helps = |(other, factor): &&(usize, Rational)| {
                self.variables[*other].can_move(factor.is_positive() == gap.is_positive())
            };
            // The latest variables tend to occur in the fewest rows, so a pivot on them fills in the least.
            let entering = if is_greedy { row.iter().rfind(helps) } else { row.iter().find(helps) };
            let Some((entering, factor)) = entering.cloned() else { return Ok(false) };
            self.shift(entering, &(gap / factor));
            self.pivot(basic, entering, budget)?;
        }
        Ok(true)
    }

    pub fn minimum(&mut self, objective: &[(usize, Rational)], budget: &mut Budget) -> Result<Optimum, Exhausted> {
        if !self.solve(budget)? {
            return Ok(Optimum::Infeasible);
        }
        let mut slopes = self.over_nonbasic(objective);
        for pivots in 0.. {
            budget.spend(1 + self.rows.len() / 8)?;
            let mut downhill = slopes.iter().filter(|(x, slope)| self.variables[*x].can_move(slope.is_negative()));
            let is_greedy = pivots < GREEDY_PIVOTS_PER_ROW * self.rows.len();
            let entering = if is_greedy { downhill.max_by_key(|(_, slope)| slope.abs()) } else { downhill.next() };
            let Some((entering, slope)) = entering.cloned() else { break };
            let upwards = slope.is_negative();
            let blocking = self.rows.iter().filter_map(|(basic, row)| {
                let factor = coefficient(row, entering)?;
                Some((self.variables[*basic].room(factor.is_positive() == upwards)? / factor.abs(), *basic))
            });
            let own = self.variables[entering].room(upwards).map(|room| (room, entering));
            let Some((distance, leaving)) = blocking.chain(own).min() else { return Ok(Optimum::Unbounded) };
            self.shift(entering, &if upwards { distance } else { -distance });
            if leaving != entering {
                self.pivot(leaving, entering, budget)?;
                slopes = self.over_nonbasic(&slopes);
            }
        }
        Ok(Optimum::At(self.value_of(objective)))
    }

    fn over_nonbasic(&self, form: &[(usize, Rational)]) -> Row {
        let mut parts = Row::new();
        for (variable, factor) in form {
            match self.variables[*variable].row {
                Some(row) => parts.extend(self.rows[row].1.iter().map(|(other, entry)| (*other, entry * factor))),
                None => parts.push((*variable, factor.clone())),
            }
        }
        parts.sort_by_key(|(variable, _)| *variable);
        parts.dedup_by(|next, kept| {
            if next.0 == kept.0 {
                kept.1 += &next.1;
            }
            next.0 == kept.0
        });
        parts.retain(|(_, factor)| !factor.is_zero());
        parts
    }

    /// Moves a variable that is not basic, and those that are with it.
    fn shift(&mut self, moved: usize, distance: &Rational) {
        if distance.is_zero() {
            return;
        }
        self.variables[moved].value += distance;
        for (basic, row) in &self.rows {
            if let Some(factor) = coefficient(row, moved) {
                self.variables[*basic].value += &(factor * distance);
            }
        }
    }

    fn pivot(&mut self, leaving: usize, entering: usize, budget: &mut Budget) -> Result<(), Exhausted> {
        let index = self.variables[leaving].row.take().expect("the leaving variable is basic");
        let old = std::mem::take(&mut self.rows[index].1);
        let scale = coefficient(&old, entering).expect("the entering variable is in the row").recip();
        let others = old.into_iter().filter(|(variable, _)| *variable != entering);
        let mut solved: Row = others.map(|(variable, factor)| (variable, -(factor * &scale))).collect();
        if !self.variables[leaving].is_fixed() {
            solved.insert(solved.partition_point(|(variable, _)| *variable < leaving), (leaving, scale));
        }
        let mut work = self.rows.len() / 8;
        for (_, row) in &mut self.rows {
            if let Ok(position) = row.binary_search_by_key(&entering, |(variable, _)| *variable) {
                let (_, factor) = row.remove(position);
                work += solved.len() + row.len() / 4;
                *row = plus_multiple(std::mem::take(row), &factor, &solved);
            }
        }
        (self.rows[index], self.variables[entering].row) = ((entering, solved), Some(index));
        budget.spend(work)
    }
}

fn coefficient(row: &Row, variable: usize) -> Option<&Rational> {
    row.binary_search_by_key(&variable, |(other, _)| *other).ok().map(|position| &row[position].1)
}

fn plus_multiple(row: Row, factor: &Rational, other: &Row) -> Row {
    let mut sum = Row::with_capacity(row.len() + other.len());
    let mut own = row.into_iter().peekable();
    for (variable, entry) in other {
        sum.extend(std::iter::from_fn(|| own.next_if(|(earlier, _)| earlier < variable)));
        let mut total = entry * factor;
        if let Some((_, present)) = own.next_if(|(same, _)| same == variable) {
            total += &present;
        }
        if !total.is_zero() {
            sum.push((*variable, total));
        }
    }
    sum.extend(own);
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Constraint, Polyhedron, Random, Relation};

    #[test]
    fn optima_agree_with_those_of_a_polyhedron() {
        let (mut random, mut finite) = (Random::new(21), 0);
        let sparse = |form: &[Rational]| Row::from_iter(form.iter().cloned().enumerate());
        for _ in 0..600 {
            let (mut program, mut constraints, budget) = (LinearProgram::default(), vec![], &mut Budget::new(1 << 24));
            (0..4).for_each(|_| _ = program.free_variable());
            // Constraints also arrive after a solution has been found.
            for _ in 0..3 {
                for added in Vec::from_iter((0..3).map(|_| Constraint::random(&mut random, 4))) {
                    match added.relation {
                        Relation::Zero => program.equal(&sparse(&added.coefficients), -&added.constant),
                        Relation::AtMostZero => program.at_most(&sparse(&added.coefficients), -&added.constant),
                    }
                    constraints.push(added);
                }
                let (polyhedron, form) = (Polyhedron::new(4, &constraints, budget).unwrap(), random.point(4, 2));
                let expected = match polyhedron.maximum(&Vec::from_iter(form.iter().map(|entry| -entry))) {
                    _ if polyhedron.is_empty() => Optimum::Infeasible,
                    None => Optimum::Unbounded,
                    Some(maximum) => Optimum::At(-maximum),
                };
                finite += usize::from(matches!(expected, Optimum::At(_)));
                assert_eq!(program.minimum(&sparse(&form), budget), Ok(expected), "{constraints:?}");
            }
        }
        assert!(finite > 200);
    }
}
