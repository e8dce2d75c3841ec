//! A postcondition rearranged for people: by cases, without ghosts that an equation defines, and without facts that
//! follow from the others. The disjunction of the cases follows from the postcondition.

use num_traits::{One, Signed};

use super::procedures::has_recursed;
use super::transition::is_over;
use chora_algebra::Relation;
use chora_logic::abstraction::{Abstractor, Dimensions};
use chora_logic::{Kind, Operator, Symbol, Term};
use chora_model::{Definition, Model, Place, Procedure, ProcedureId, Role, Way};

/// The budget for one procedure.
const QUERIES: u64 = 600;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CaseKind {
    /// Of a procedure that is not recursive.
    Plain,
    /// Makes no recursive call.
    Base,
    Recursive,
}

/// One way in which a call can return.
#[derive(Debug)]
pub struct Case {
    pub kind: CaseKind,
    /// Over the inputs alone.
    pub conditions: Vec<Term>,
    pub effects: Vec<Term>,
}

/// The equations that define those results of a recursion or loop to which the `cases` give no closed form. The model
/// must have its function symbols.
pub fn recurrence(model: &Model, id: ProcedureId, cases: &[Case], text: impl Fn(&Term) -> String) -> Vec<String> {
    let procedure = model.procedure(id);
    let is_closed = |result: Symbol| {
        let defines = |effect: &Term| matches!(effect.kind(), Kind::Zero(_)) && effect.symbols().contains(&result);
        cases.iter().all(|case| case.effects.iter().any(defines))
    };
    let repeats = procedure.is_recursive || !procedure.loops.is_empty();
    let Some(own) = model.functions.at(Place::Post(id)).filter(|_| repeats) else { return vec![] };
    let is_test = |condition: &&Term| !condition.mentions(&|x| matches!(model.variable(x).role, Role::Returns(_)));
    let loops = procedure.loops.iter().filter_map(|id| model.functions.at(Place::Loop(*id)));
    let definitions: Vec<&Definition> = [own].into_iter().chain(loops).collect();
    let mut equations = Vec::new();
    for (number, (result, _)) in own.results.iter().enumerate().filter(|(_, (result, _))| !is_closed(*result)) {
        let call = |definition: &Definition| text(&definition.values(&definition.parameters)[number]);
        equations.push(format!("{} == {}", text(&(*result).into()), call(own)));
        for (definition, Way { conditions, values }) in
            definitions.iter().flat_map(|f| f.ways.iter().map(move |way| (f, way)))
        {
            let tests = Term::and(conditions.iter().filter(is_test).cloned());
            let when = if tests.is_true() { String::new() } else { format!(", when {}", text(&tests)) };
            equations.push(format!("{} == {}{when}", call(definition), text(&values[number])));
        }
    }
    equations
}

/// No cases means that the procedure never returns.
pub fn cases(procedure: &Procedure, postcondition: &[Term]) -> Vec<Case> {
    let mut simplifier = Simplifier { procedure, abstractor: Abstractor::new(QUERIES) };
    let whole = Term::and(postcondition.iter().cloned());
    if !procedure.is_recursive {
        return simplifier.split(CaseKind::Plain, &whole);
    }
    let ghosts = [procedure.height, procedure.leaf_depth];
    let base = whole.substitute(|symbol| ghosts.contains(&symbol).then(|| Term::int(1)));
    let recursed = ghosts.map(has_recursed);
    let recursive = whole.replace(&mut |atom| {
        let holds = recursed.contains(atom);
        (holds || (atom.is_formula() && recursed.contains(&atom.negated()))).then(|| Term::bool(holds))
    });
    let mut cases = simplifier.split(CaseKind::Base, &base);
    cases.extend(simplifier.split(CaseKind::Recursive, &recursive));
    cases
}

struct Simplifier<'a> {
    procedure: &'a Procedure,
    abstractor: Abstractor,
}

impl Simplifier<'_> {
    /// Splits at the largest disjunction that says something about the outputs. Those about the height alone are
    /// kept only if nothing else bounds it.
    fn split(&mut self, kind: CaseKind, formula: &Term) -> Vec<Case> {
        let is_disjunction = |fact: &Term| matches!(fact.kind(), Kind::Or(_));
        let (mut disjunctions, mut common): (Vec<_>, Vec<_>) =
            formula.conjuncts().into_iter().partition(is_disjunction);
        disjunctions.retain(|fact| !self.abstractor.entails(&Term::and(common.clone()), fact));
        if kind == CaseKind::Recursive {
            let height = self.procedure.height;
            let (about_outputs, others): (_, Vec<_>) =
                disjunctions.into_iter().partition(|fact| self.mentions_output(fact));
            if !common.iter().any(|fact| !self.mentions_output(fact) && bounds_from_above(fact, height)) {
                common.extend(others.into_iter().filter(|fact| fact.symbols().contains(&height)));
            }
            disjunctions = about_outputs;
        }
        let split = disjunctions.iter().max_by_key(|fact| fact.size());
        let mut cases: Vec<Case> = Vec::new();
        for own in split.map_or(vec![&Term::bool(true)], Term::operands) {
            let Some(case) = self.case(kind, &Term::and(common.iter().chain([own]).cloned())) else { continue };
            match cases.iter_mut().find(|earlier| earlier.effects == case.effects) {
                Some(earlier) => earlier.conditions = either(&earlier.conditions, &case.conditions),
                None => cases.push(case),
            }
        }
        cases
    }

    /// `None` if the case is impossible.
    fn case(&mut self, kind: CaseKind, formula: &Term) -> Option<Case> {
        let Procedure { inputs, outputs, height, leaf_depth, .. } = self.procedure;
        let given = Term::and([*height, *leaf_depth].map(has_recursed));
        if self.abstractor.entails(&Term::and([given.clone(), formula.clone()]), &Term::bool(false)) {
            return None;
        }
        let conditions = self.abstractor.hull(&Term::and([given.clone(), formula.clone()]), inputs).linear().atoms();
        let mut facts = Term::and(conditions.into_iter().chain([formula.clone()])).conjuncts();
        let mut definitions = Vec::new();
        for symbol in [*leaf_depth, *height].into_iter().chain(outputs.iter().rev().map(|output| output.at_exit)) {
            facts = with_equations(&facts);
            let Some((equation, value)) = facts.iter().filter_map(|f| Some((f.clone(), value_in(f, symbol)?))).min()
            else {
                continue;
            };
            let replace = |fact: &Term| Dimensions::expand(&fact.substitute(|s| (s == symbol).then(|| value.clone())));
            // Bounds on an output that is known exactly would only restate its value.
            let is_restated = |fact: &&Term| !value.is_linear() && fact.symbols().contains(&symbol);
            facts = Term::and(facts.iter().filter(|fact| !is_restated(fact)).map(replace)).conjuncts();
            definitions = definitions.iter().map(replace).chain((symbol != *leaf_depth).then_some(equation)).collect();
        }
        if !facts.iter().any(|fact| fact.symbols().contains(leaf_depth) && self.mentions_output(fact)) {
            facts.retain(|fact| !fact.symbols().contains(leaf_depth));
        }
        let facts = self.irredundant(with_equations(&facts), &given);
        let (conditions, bounds): (_, Vec<_>) = facts.into_iter().partition(|fact| is_over(fact, &[inputs]));
        let known = Term::and([given, formula.clone()]);
        let effects = definitions.into_iter().rev().chain(bounds);
        let mut effects: Vec<Term> = effects.map(|effect| self.with_plain_exponents(&effect, &known)).collect();
        effects.sort_by_key(|effect| !self.mentions_output(effect));
        Some(Case { kind, conditions, effects })
    }

    /// `e >= 0 ⊢ b^(e + 1) = b b^e`, which lets common factors cancel.
    fn with_plain_exponents(&mut self, fact: &Term, known: &Term) -> Term {
        fact.replace(&mut |power| {
            let Kind::Binary(Operator::Pow, base, exponent) = power.kind() else { return None };
            let lower = exponent.plus(-1);
            let applies =
                exponent.linear_parts().0.is_one() && self.abstractor.entails(known, &Term::int(0).at_most(&lower));
            applies.then(|| base * &base.pow(&lower))
        })
    }

    /// Tries the largest facts first.
    fn irredundant(&mut self, mut facts: Vec<Term>, given: &Term) -> Vec<Term> {
        facts.sort();
        for index in (0..facts.len()).rev() {
            let fact = facts.remove(index);
            // A condition on the inputs is worth stating even if it follows from what holds of the rest.
            let inputs = &self.procedure.inputs[..];
            let premises = facts.iter().filter(|other| !is_over(&fact, &[inputs]) || is_over(other, &[inputs]));
            if !self.abstractor.entails(&Term::and(premises.chain([given]).cloned()), &fact) {
                facts.insert(index, fact);
            }
        }
        facts
    }

    fn mentions_output(&self, fact: &Term) -> bool {
        let symbols = fact.symbols();
        self.procedure.outputs.iter().any(|output| symbols.contains(&output.at_exit))
    }
}

fn bounds_from_above(fact: &Term, symbol: Symbol) -> bool {
    fact.as_comparison().is_some_and(|(term, relation)| {
        let mut parts = term.linear_parts().1.into_iter().filter(|(part, _)| part.symbols().contains(&symbol));
        parts.any(|(_, factor)| relation == Relation::Zero || factor.is_positive())
    })
}

/// The disjunction of two conjunctions, with what they share factored out.
fn either(left: &[Term], right: &[Term]) -> Vec<Term> {
    let (shared, only_left): (Vec<_>, Vec<_>) = left.iter().cloned().partition(|fact| right.contains(fact));
    let only_right = right.iter().filter(|fact| !shared.contains(fact)).cloned();
    let sides = [Term::and(only_left), Term::and(only_right)];
    let rest = match with_equations(&sides.each_ref().map(Term::negated))[..] {
        [ref excluded] => excluded.negated(),
        _ => Term::or(sides),
    };
    Term::and(shared.into_iter().chain([rest])).conjuncts()
}

/// The same facts about cells, with one equation for two opposite inequalities under the same guard.
pub fn with_equal_cells(facts: &[Term]) -> Vec<Term> {
    let parts = Vec::from_iter(facts.iter().map(Term::guard_and_body));
    let joined = |(guard, body): &(Term, Term)| match body.kind() {
        Kind::AtMostZero(term) if parts.contains(&(guard.clone(), (-term).at_most_zero())) => {
            guard.implies(&term.equals_zero())
        }
        _ => guard.implies(body),
    };
    let mut seen = std::collections::BTreeSet::new();
    parts.iter().map(joined).filter(|fact| seen.insert(fact.clone())).collect()
}

/// Turns each pair of opposite inequalities into an equation.
fn with_equations(facts: &[Term]) -> Vec<Term> {
    let joined = facts.iter().map(|fact| match fact.kind() {
        Kind::AtMostZero(term) if facts.contains(&(-term).at_most_zero()) => term.equals_zero(),
        _ => fact.clone(),
    });
    Term::and(joined).conjuncts()
}

/// If `fact` is `symbol = t`, that t.
fn value_in(fact: &Term, symbol: Symbol) -> Option<Term> {
    let (term, _) = fact.as_comparison().filter(|(_, relation)| *relation == Relation::Zero)?;
    let (_, factor) = term.linear_parts().1.into_iter().find(|(part, _)| part.as_symbol() == Some(symbol))?;
    let rest = term - &Term::from(symbol).scaled(factor.clone());
    let value = if factor.abs().is_one() {
        rest.scaled(-factor)
    } else {
        rest.scaled(-factor.signum()).div(&Term::int(factor.abs()))
    };
    (!rest.symbols().contains(&symbol)).then_some(value)
}

/// A comparison with the multiples of the first of `subjects` that it mentions on the left, and all else on the right.
pub fn solved_for(fact: &Term, subjects: &[Symbol], text: impl Fn(&Term) -> String) -> String {
    let solved = fact.as_comparison().and_then(|(term, relation)| {
        let parts = term.linear_parts().1;
        let (part, factor) =
            subjects.iter().find_map(|s| parts.iter().find(|(part, _)| part.as_symbol() == Some(*s)))?;
        let left = part.scaled(factor.abs());
        let operator = match relation {
            Relation::Zero => "==",
            Relation::AtMostZero if factor.is_positive() => "<=",
            Relation::AtMostZero => ">=",
        };
        Some(format!("{} {operator} {}", text(&left), text(&(&left - &term.scaled(factor.signum())))))
    });
    solved.unwrap_or_else(|| text(fact))
}
