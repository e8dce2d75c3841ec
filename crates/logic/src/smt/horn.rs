//! Spacer, Z3's solver for Horn clauses. Its solutions are guesses: whoever relies on one must check it.

use z3::ast::{Ast, Bool, Dynamic, forall_const};
use z3::{AstKind, DeclKind, Fixedpoint, FuncDecl, Params, SatResult};

use super::encoding::{Arithmetic, Encoding, number, sort};
use crate::horn::{Atom, Predicate, Solution, System};
use crate::{Kind, Operator, Sort, Term};

/// What Spacer finds within the budget. `None` too if the system has a guard or an operation that it does not take.
pub fn solve(system: &System, budget: u32) -> Option<Solution> {
    let mut premises = system.rules.iter().flat_map(|rule| &rule.body);
    if premises.any(|(guard, _)| !guard.is_true())
        || !system.rules.iter().flat_map(|rule| rule.terms()).all(is_supported)
    {
        return None;
    }
    let solver = Fixedpoint::new();
    let mut options = Params::new();
    options.set_symbol("engine", "spacer");
    // These would remove or reshape relations, and leave their solutions out.
    for rewrite in ["slice", "inline_linear", "inline_eager", "coi", "subsumption_checker", "compress_unbound"] {
        options.set_bool(format!("xform.{rewrite}"), false);
    }
    solver.set_params(&options);

    let declare = |name: String, parameters: &[Term]| {
        let domain: Vec<_> = parameters.iter().map(|parameter| sort(parameter.sort())).collect();
        let relation = FuncDecl::new(name, &domain.iter().collect::<Vec<_>>(), &sort(Sort::Bool));
        solver.register_relation(&relation);
        relation
    };
    let predicates = system.predicates.iter().enumerate();
    let relations: Vec<_> = predicates.map(|(n, predicate)| declare(format!("r{n}"), &predicate.parameters)).collect();
    let failure = declare("failure".into(), &[]).apply(&[]).as_bool()?;
    let mut encoding = Encoding::new(Arithmetic::Nonlinear);
    for rule in &system.rules {
        let mut body = vec![encoding.formula(&rule.constraint)];
        let mut apply = |atom: &Atom| {
            let arguments: Vec<_> = atom.arguments.iter().map(|argument| encoding.term(argument)).collect();
            relations[atom.predicate].apply(&as_asts(&arguments)).as_bool()
        };
        for (_, atom) in &rule.body {
            body.push(apply(atom)?);
        }
        let head = rule.head.as_ref().map_or(Some(failure.clone()), apply)?;
        let unknowns = Term::subterms(rule.terms()).into_iter().filter(|term| term.head_symbol().is_some());
        let unknowns: Vec<_> = unknowns.map(|unknown| encoding.term(unknown)).collect();
        solver.add_rule(&forall_const(&as_asts(&unknowns), &[], &Bool::and(&body).implies(head)), None);
    }

    let mut context = z3::Context::thread_local();
    context.update_param_value("rlimit", &budget.to_string());
    let answer = solver.query(&failure);
    context.update_param_value("rlimit", "0");
    if answer != SatResult::Unsat {
        return None;
    }
    let read = |(relation, predicate): (&FuncDecl, &Predicate)| {
        let cover = solver.get_cover_delta(-1, relation);
        cover.and_then(|cover| decode(&cover.into(), &predicate.parameters)).unwrap_or_else(|| Term::bool(true))
    };
    Some(relations.iter().zip(&system.predicates).map(read).collect())
}

fn as_asts(terms: &[Dynamic]) -> Vec<&dyn Ast> {
    terms.iter().map(|term| term as &dyn Ast).collect()
}

/// Spacer takes products, but no other non-linear operation.
fn is_supported(term: &Term) -> bool {
    Term::subterms([term]).iter().all(|part| !part.is_nonlinear_operation() || matches!(part.kind(), Kind::Product(_)))
}

fn decode(expression: &Dynamic, parameters: &[Term]) -> Option<Term> {
    match expression.kind() {
        AstKind::Numeral => return number(&expression.as_int()?).map(Term::int),
        AstKind::Var => {
            let index: usize = expression.to_string().strip_prefix("(:var ")?.strip_suffix(')')?.parse().ok()?;
            return parameters.get(index).cloned();
        }
        AstKind::App => {}
        _ => return None,
    }
    let parts: Vec<_> = expression.children().iter().map(|child| decode(child, parameters)).collect::<Option<_>>()?;
    Some(match (expression.decl().kind(), parts.as_slice()) {
        (DeclKind::True, _) => Term::bool(true),
        (DeclKind::False, _) => Term::bool(false),
        (DeclKind::And, _) => Term::and(parts),
        (DeclKind::Or, _) => Term::or(parts),
        (DeclKind::Not, [formula]) => formula.negated(),
        (DeclKind::Implies, [left, right]) => left.implies(right),
        (DeclKind::Eq, [left, right]) if left.is_formula() => left.choose(right, &right.negated()),
        (DeclKind::Ite, [test, left, right]) if left.is_formula() => test.choose(left, right),
        (DeclKind::Ite, [test, left, right]) => Term::ite(test, left, right),
        (DeclKind::Eq, [left, right]) => left.equals(right),
        (DeclKind::Le, [left, right]) | (DeclKind::Ge, [right, left]) => left.at_most(right),
        (DeclKind::Lt, [left, right]) | (DeclKind::Gt, [right, left]) => left.less_than(right),
        (DeclKind::Add, _) => Term::sum(parts),
        (DeclKind::Mul, _) => Term::product(parts),
        (DeclKind::Sub, [left, right]) => left - right,
        (DeclKind::Uminus, [term]) => -term,
        (DeclKind::Mod, [left, right]) => Term::binary(Operator::Mod, left, right),
        (DeclKind::Idiv, [left, right]) => Term::binary(Operator::Div, left, right),
        _ => return None,
    })
}
