//! Horn clauses for Spacer. Its solutions are guesses: whoever relies on one must check it.

use z3::ast::{Ast, Bool, Dynamic, Int, forall_const};
use z3::{AstKind, DeclKind, Fixedpoint, FuncDecl, Params, SatResult, Sort};

use super::encoding::{Arithmetic, Encoding, number};
use crate::{Kind, Operator, Symbol, Term};

pub struct Application {
    pub relation: usize,
    pub arguments: Vec<Term>,
}

/// `constraint ∧ (guard → application)… → head`; without a head, the rest must be unsatisfiable.
pub struct Rule {
    pub constraint: Term,
    pub body: Vec<(Term, Application)>,
    pub head: Option<Application>,
}

/// A formula over its parameters for each relation, if Spacer finds the rules satisfiable within the budget.
pub fn solve(parameters: &[Vec<Symbol>], rules: &[Rule], budget: u32) -> Option<Vec<Term>> {
    let solver = Fixedpoint::new();
    let mut options = Params::new();
    options.set_symbol("engine", "spacer");
    // These would remove or reshape relations, and leave their solutions out.
    for rewrite in ["slice", "inline_linear", "inline_eager", "coi", "subsumption_checker", "compress_unbound"] {
        options.set_bool(format!("xform.{rewrite}"), false);
    }
    solver.set_params(&options);

    let declare = |name: String, arity: usize| {
        let relation = FuncDecl::new(name, &vec![&Sort::int(); arity], &Sort::bool());
        solver.register_relation(&relation);
        relation
    };
    let relations: Vec<_> = parameters.iter().enumerate().map(|(n, p)| declare(format!("r{n}"), p.len())).collect();
    let failure = declare("failure".into(), 0).apply(&[]).as_bool()?;
    let mut writer = Writer { encoding: Encoding::new(Arithmetic::Nonlinear), relations: &relations };
    for (index, rule) in rules.iter().enumerate() {
        let mut body = vec![writer.formula(&rule.constraint)?];
        for (position, (guard, application)) in rule.body.iter().enumerate() {
            body.push(if guard.is_true() {
                writer.apply(&relations[application.relation], &application.arguments)?
            } else {
                let optional = declare(format!("g{index}_{position}"), application.arguments.len() + 1);
                writer.optional(&solver, &optional, guard, application)?
            });
        }
        let head = match &rule.head {
            Some(head) => writer.apply(&relations[head.relation], &head.arguments)?,
            None => failure.clone(),
        };
        let applications = rule.body.iter().map(|(_, application)| application).chain(&rule.head);
        let guards = rule.body.iter().map(|(guard, _)| guard);
        let terms = applications.flat_map(|application| &application.arguments).chain(guards).chain([&rule.constraint]);
        let symbols: Vec<_> =
            Term::subterms(terms).into_iter().filter(|term| term.as_symbol().is_some()).cloned().collect();
        solver.add_rule(&writer.for_all(&symbols, &Bool::and(&body).implies(head)), None);
    }

    let mut context = z3::Context::thread_local();
    context.update_param_value("rlimit", &budget.to_string());
    let answer = solver.query(&failure);
    context.update_param_value("rlimit", "0");
    if answer != SatResult::Unsat {
        return None;
    }
    let read = |(relation, parameters): (&FuncDecl, &Vec<Symbol>)| {
        let solution = solver.get_cover_delta(-1, relation).and_then(|cover| decode(&cover.into(), parameters));
        solution.unwrap_or_else(|| Term::bool(true))
    };
    Some(relations.iter().zip(parameters).map(read).collect())
}

struct Writer<'a> {
    encoding: Encoding,
    relations: &'a [FuncDecl],
}

impl Writer<'_> {
    fn formula(&mut self, formula: &Term) -> Option<Bool> {
        is_supported(formula).then(|| self.encoding.formula(formula))
    }

    fn apply(&mut self, relation: &FuncDecl, arguments: &[Term]) -> Option<Bool> {
        let arguments =
            arguments.iter().map(|argument| is_supported(argument).then(|| self.encoding.integer(argument)));
        let arguments: Vec<_> = arguments.collect::<Option<_>>()?;
        relation.apply(&arguments.iter().map(|argument| argument as &dyn Ast).collect::<Vec<_>>()).as_bool()
    }

    fn for_all(&mut self, symbols: &[Term], formula: &Bool) -> Bool {
        let bound: Vec<Int> = symbols.iter().map(|symbol| self.encoding.integer(symbol)).collect();
        forall_const(&bound.iter().map(|symbol| symbol as &dyn Ast).collect::<Vec<_>>(), &[], formula)
    }

    /// `guard → application`, through a relation that holds if its last argument is 0 or the application does.
    fn optional(
        &mut self,
        solver: &Fixedpoint,
        optional: &FuncDecl,
        guard: &Term,
        application: &Application,
    ) -> Option<Bool> {
        let variables: Vec<_> =
            (0..application.arguments.len()).map(|index| Term::from(Symbol(index as u32))).collect();
        let with = |arguments: &[Term], flag: Term| [arguments, &[flag]].concat();
        let skipped = self.apply(optional, &with(&variables, Term::int(0)))?;
        let taken = self.apply(optional, &with(&variables, Term::int(1)))?;
        let applied = self.apply(&self.relations[application.relation], &variables)?;
        for rule in [skipped, applied.implies(taken)] {
            solver.add_rule(&self.for_all(&variables, &rule), None);
        }
        self.apply(optional, &with(&application.arguments, Term::ite(guard, &Term::int(1), &Term::int(0))))
    }
}

/// Spacer takes products, but no other non-linear operation.
fn is_supported(term: &Term) -> bool {
    Term::subterms([term]).iter().all(|part| !part.is_nonlinear_operation() || matches!(part.kind(), Kind::Product(_)))
}

fn decode(expression: &Dynamic, parameters: &[Symbol]) -> Option<Term> {
    match expression.kind() {
        AstKind::Numeral => return number(&expression.as_int()?).map(Term::int),
        AstKind::Var => {
            let index: usize = expression.to_string().strip_prefix("(:var ")?.strip_suffix(')')?.parse().ok()?;
            return parameters.get(index).map(|parameter| Term::from(*parameter));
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
