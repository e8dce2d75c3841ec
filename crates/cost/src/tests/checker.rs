//! The checker confirms a derivation only if its premises are true of the program.

use std::collections::{BTreeMap, BTreeSet};

use super::runs::problem;
use crate::Resource;
use crate::queries::Queries;
use chora_checker::cost::flow::{Flow, Node, Stop, Transition};
use chora_checker::cost::{CostModel, Quantity, Side, System, Unit};
use chora_logic::Term;
use chora_model::{Annotations, LoopId, Place};

/// Whether it confirms that the loop ends, by a ranking over `n` that falls by `fall`, under a claimed invariant.
fn confirms(body: &str, ranking: fn(Term) -> Term, fall: i32, invariant: fn(Term) -> Term) -> bool {
    let problem = problem(&format!("int main(int n) {{ {body} }}"), Some(Resource::Steps));
    let subject = CostModel::build(&problem.instrumented.program, problem.instrumented.counter).unwrap();
    let (n, unit) = (Term::from(subject.model.procedure(subject.entry).inputs[0]), Unit::Loop(LoopId(0)));
    let (mut facts, mut queries) = (Annotations::default(), Queries::new(&subject.clauses));
    facts.add(Place::Loop(LoopId(0)), &invariant(n.clone()));
    let system = System::new(&subject, &facts, &facts, &mut queries).unwrap();
    let region = system.region(unit).unwrap();
    let nodes = [Stop::Start, Stop::At(unit)].map(|stop| Node { stop, condition: Term::bool(true) });
    let transition = |of: usize| Transition { of, from: of.min(1), to: Some(1), condition: Term::bool(true) };
    let mut flow = Flow::new(&region, nodes.into(), (0..region.moves.len()).map(transition).collect()).unwrap();
    assert!(flow.ends().is_none());
    let gains = BTreeMap::from([(0, flow.initial(0, &ranking(n.clone())).unwrap())]);
    let rounds = BTreeSet::from_iter(1..region.moves.len());
    flow.record(flow.by_ranking(&[(1, ranking(n))].into(), &fall.into(), &rounds, &gains).unwrap());
    system.confirm(&flow.ends().unwrap()).is_ok()
}

#[test]
fn a_false_ranking_or_invariant_is_refused() {
    let (same, none) = (|n| n, |_| Term::bool(true));
    assert!(confirms("while (n > 1) n -= 2;", same, 2, none));
    assert!(!confirms("while (n > 1) n -= 2;", same, 3, none));
    assert!(!confirms("while (n > 0) n -= 2;", same, 2, none));
    assert!(!confirms("while (n > 1) n -= 2;", |n| -&n, 1, none));
    assert!(!confirms("while (n > 0) if (n != 77) n--;", same, 1, none));
    assert!(confirms("if (n >= 0) while (n != 0) n--;", same, 1, |n| Term::int(0).at_most(&n)));
    assert!(!confirms("while (n != 0) n--;", same, 1, |n| Term::int(0).at_most(&n)));
}

#[test]
fn a_derivation_counts_only_in_its_own_system() {
    let problem = problem("int main(int n) { return n; }", Some(Resource::Steps));
    let subject = CostModel::build(&problem.instrumented.program, problem.instrumented.counter).unwrap();
    let (facts, mut queries) = (Annotations::default(), Queries::new(&subject.clauses));
    let [own, other] = [(); 2].map(|()| System::new(&subject, &facts, &facts, &mut queries).unwrap());
    let lower = crate::lower::Lower::new(&own, &mut queries).bound(Quantity::Run).unwrap();
    assert_eq!(own.confirm(lower.derivation()).unwrap().bound(Side::Lower), Some(lower.bound()));
    assert!(other.confirm(lower.derivation()).is_err());
}
