//! The claims of a correctness witness, from a proof.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::document::{ANY_PREVIOUS, Claim, ClaimKind};
use super::expression::{self, Dialect, Fidelity};
use super::scopes::{Language, Scopes};
use super::{Subject, ghosts};
use chora_checker::termination::{Measure, Ranked, Ranking};
use chora_checker::{Certificate, Proof};
use chora_logic::Term;
use chora_model::{Annotations, Model, Shape};
use chora_program::Property;

/// True claims, each in the names of its own place.
#[derive(Default)]
pub struct Claims {
    pub claims: Vec<Claim>,
    /// Whether they say all that the proof rests on.
    pub is_complete: bool,
}

impl Claims {
    pub fn of(subject: &Subject, proof: &Proof, language: Language) -> Self {
        let Some(certificate) = certificate_of(proof) else { return Self::default() };
        let (model, annotations) = (certificate.model(), certificate.annotations());
        let scopes = Scopes::of(subject, model, language);
        let mut claims = Self { claims: vec![], is_complete: true };
        for place in model.places().into_iter().filter(|place| !annotations.at(*place).is_empty()) {
            let printed = scopes.print(place, annotations.at(place), annotations);
            claims.is_complete &= printed.as_ref().is_some_and(|printed| printed.fidelity < Fidelity::Weaker);
            if let Some((printed, scope)) = printed.filter(|printed| printed.value != Some(true)).zip(scopes.get(place))
            {
                claims.claims.push(Claim::new(scope.kind, scope.site.clone(), printed.text()));
            }
        }
        if let Proof::Ranked(ranked) = proof {
            let transitions = (language == Language::ExtendedC).then(|| transitions(subject, ranked)).flatten();
            claims.is_complete &= transitions.is_some();
            claims.claims.extend(transitions.into_iter().flatten());
        }
        claims.claims.sort_by(|a, b| a.site.cmp(&b.site));
        claims
    }
}

fn certificate_of(proof: &Proof) -> Option<&Certificate> {
    match proof {
        Proof::Inductive(certificate) => Some(certificate),
        Proof::Ranked(ranked) => Some(ranked.certificate()),
        _ => None,
    }
}

/// For each loop and recursive function, that its measure is less than at any earlier visit that is still under way.
fn transitions(subject: &Subject, ranked: &Ranked) -> Option<Vec<Claim>> {
    let scopes = Scopes::of(subject, ranked.model(), Language::PlainC);
    let claim = |measure: Measure| {
        let (scope, mut supply) = (scopes.get(measure.place)?, ranked.model().fresh_symbols());
        let earlier: BTreeMap<_, _> = scope.names.keys().map(|symbol| (*symbol, supply.fresh())).collect();
        let renamed =
            scope.names.iter().map(|(now, (name, ty))| (earlier[now], (format!("\\at({name}, {ANY_PREVIOUS})"), *ty)));
        let names = renamed.chain(scope.names.clone()).collect();
        let values = |now: Term| (now.substitute(|symbol| earlier.get(&symbol).map(|symbol| (*symbol).into())), now);
        let is_named = |term: &Term| term.symbols().iter().all(|symbol| earlier.contains_key(symbol));
        let descends = measure
            .components
            .iter()
            .all(is_named)
            .then(|| Ranking::descent(measure.components.iter().cloned().map(values)))?;
        let printed = expression::print(&descends, &Term::bool(true), &names, Dialect::C);
        let kind = if scope.kind.is_at_statement() { ClaimKind::LocationTransition } else { ClaimKind::LoopTransition };
        (printed.fidelity == Fidelity::Exact).then(|| Claim::new(kind, scope.site.clone(), printed.text()))
    };
    ranked.measures(subject.program()).into_iter().map(claim).collect()
}

/// Another proof, all of which format 2.1 can state. `None` if `proof` is such a one, or a short search finds none.
pub fn restated(subject: &Subject, proof: &Proof) -> Option<Proof> {
    if Claims::of(subject, proof, Language::ExtendedC).is_complete {
        return None;
    }
    if subject.property == Property::Termination {
        let ranked = chora_engine::prove_termination(subject.program()).map(Proof::Ranked);
        return ranked.filter(|proof| Claims::of(subject, proof, Language::ExtendedC).is_complete);
    }
    let (model, known) = certificate_of(proof).map_or_else(
        || (Rc::new(Model::build(subject.program(), subject.property, &Shape::sliced())), Annotations::default()),
        |certificate| (certificate.model().clone(), certificate.annotations().clone()),
    );
    let scopes = Scopes::of(subject, &model, Language::ExtendedC);
    let seeds = ghosts::eliminated(&model, &known, &scopes);
    let found =
        chora_engine::annotate(subject.program(), model, &seeds, &|place, formula| scopes.can_state(place, formula));
    found.proof.map(Proof::Inductive)
}
