//! The claims of a correctness witness, from a proof.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::document::{ANY_PREVIOUS, Claim, ClaimKind};
use super::expression::{self, Dialect, Fidelity};
use super::scopes::{Language, Scopes};
use super::{Subject, frames, ghosts};
use chora_checker::Proof;
use chora_checker::termination::{Measure, Ranked, Ranking};
use chora_logic::Term;
use chora_logic::prover::Effort;
use chora_model::{Annotations, Model, Shape};

/// Annotations that are inductive in a model.
pub struct Facts {
    model: Rc<Model>,
    annotations: Annotations,
    ranked: Option<Ranked>,
    is_proof: bool,
}

impl Facts {
    /// `None` for a proof that has none.
    pub fn of(proof: &Proof) -> Option<Self> {
        let (certificate, ranked) = match proof {
            Proof::Inductive(certificate) => (certificate, None),
            Proof::Ranked(ranked) => (ranked.certificate(), Some(ranked.clone())),
            Proof::Unrolled(_) | Proof::Explored(_) | Proof::Shaped(_) => return None,
        };
        let (model, annotations) = (certificate.model().clone(), certificate.annotations().clone());
        Some(Self { model, annotations, ranked, is_proof: true })
    }
}

/// True claims, each in the names of its own place.
#[derive(Default)]
pub struct Claims {
    pub claims: Vec<Claim>,
    /// Whether they say all that the proof rests on.
    pub is_complete: bool,
}

impl Claims {
    pub fn of(subject: &Subject, Facts { model, annotations, ranked, is_proof }: &Facts, language: Language) -> Self {
        let scopes = Scopes::of(subject, model, language);
        let mut claims = Self { claims: vec![], is_complete: *is_proof };
        for place in model.places() {
            let printed = scopes.print(place, annotations.at(place), annotations);
            let is_whole = printed.as_ref().is_some_and(|printed| printed.fidelity < Fidelity::Weaker);
            claims.is_complete &= is_whole || annotations.at(place).is_empty();
            let Some((printed, scope)) = printed.zip(scopes.get(place)) else { continue };
            let stands_alone = language == Language::ExtendedC && printed.value != Some(false);
            let mut parts =
                if stands_alone { frames::conjuncts(subject.program(), model, place, scope) } else { vec![] };
            parts.extend(
                (printed.value != Some(true))
                    .then(|| if parts.is_empty() { printed.text() } else { printed.as_conjunct() }),
            );
            if !parts.is_empty() {
                claims.claims.push(Claim::new(scope.kind, scope.site.clone(), parts.join(" && ")));
            }
        }
        if let Some(ranked) = ranked {
            let transitions = (language == Language::ExtendedC).then(|| transitions(subject, ranked)).flatten();
            claims.is_complete &= transitions.is_some();
            claims.claims.extend(transitions.into_iter().flatten());
        }
        claims.claims.sort_by(|a, b| a.site.cmp(&b.site));
        claims
    }
}

/// For each loop and recursive function, that its measure is less than at any earlier visit that is still under way.
fn transitions(subject: &Subject, ranked: &Ranked) -> Option<Vec<Claim>> {
    let scopes = Scopes::of(subject, ranked.model(), Language::PlainC);
    let claim = |measure: Measure| {
        let (scope, (components, present)) =
            (scopes.get(measure.place)?, scopes.spelled(measure.place, &measure.components)?);
        let mut supply =
            ranked.model().fresh_symbols().beyond(&Vec::from_iter(present.keys().map(|own| Term::from(*own))));
        let earlier: BTreeMap<_, _> = present.keys().map(|symbol| (*symbol, supply.fresh())).collect();
        let renamed =
            present.iter().map(|(now, (name, ty))| (earlier[now], (format!("\\at({name}, {ANY_PREVIOUS})"), *ty)));
        let names = renamed.chain(present.clone()).collect();
        let values = |now: Term| (now.substitute(|symbol| earlier.get(&symbol).map(|symbol| (*symbol).into())), now);
        let is_named = |term: &Term| term.symbols().iter().all(|symbol| earlier.contains_key(symbol));
        let descends =
            components.iter().all(is_named).then(|| Ranking::descent(components.iter().cloned().map(values)))?;
        let printed = expression::print(&descends, &Term::bool(true), &names, Dialect::C);
        let kind = if scope.kind.is_at_statement() { ClaimKind::LocationTransition } else { ClaimKind::LoopTransition };
        (printed.fidelity == Fidelity::Exact).then(|| Claim::new(kind, scope.site.clone(), printed.text()))
    };
    ranked.measures(subject.program()).into_iter().map(claim).collect()
}

/// Another proof, all of which format 2.1 can state. `None` if `proof` is such a one, or a short search finds none.
/// In place of a proof without any facts, the simplest invariants will do, and of one about cells, the part that is
/// inductive without them.
pub fn restated(subject: &Subject, proof: &Proof) -> Option<Facts> {
    let is_complete = |facts: &Facts| Claims::of(subject, facts, Language::ExtendedC).is_complete;
    let known = Facts::of(proof);
    if known.as_ref().is_some_and(is_complete) {
        return None;
    }
    // No format speaks of cells, and a proof that needs to hardly ever has a twin that does not.
    let has_array = |formula: &Term| formula.unknowns().iter().any(|unknown| unknown.sort().dimensions() > 0);
    if let Some(known) = known.as_ref().filter(|known| known.annotations.iter().any(|(_, own)| has_array(own))) {
        let (model, scopes) = (known.model.clone(), Scopes::of(subject, &known.model, Language::ExtendedC));
        let stated = known.annotations.selected_at(&|place, formula| scopes.can_state(place, formula));
        let annotations =
            chora_engine::inductive_subset(&model.clauses(), &Annotations::default(), &stated, Effort::Quick);
        return Some(Facts { model, annotations, ranked: None, is_proof: false });
    }
    if subject.property.forbids_divergence() {
        return Facts::of(&Proof::Ranked(chora_engine::prove_termination(subject.program())?)).filter(is_complete);
    }
    // A validator does not know the lemmas about function symbols, so the new proof must do without them.
    let known = known.filter(|known| known.model.functions.definitions().is_empty());
    let sliced = || Rc::new(Model::build(subject.program(), subject.property, &Shape::sliced()));
    let model = known.as_ref().map_or_else(sliced, |known| known.model.clone());
    let scopes = Scopes::of(subject, &model, Language::ExtendedC);
    let seeds = known.as_ref().map(|known| ghosts::eliminated(&model, &known.annotations, &scopes)).unwrap_or_default();
    let can_state = |place, formula: &Term| scopes.can_state(place, formula);
    let found = chora_engine::annotate(subject.program(), model.clone(), &seeds, &can_state);
    if found.proof.is_some() || known.is_some() {
        return Facts::of(&Proof::Inductive(found.proof?));
    }
    let mut bounds = Annotations::default();
    let is_bound = |formula: &Term| formula.is_linear() && formula.symbols().len() == 1 && formula.atoms().len() == 1;
    found
        .invariants
        .iter()
        .filter(|(_, formula)| is_bound(formula))
        .for_each(|(place, bound)| bounds.add(place, bound));
    let annotations = chora_engine::inductive_subset(&model.clauses(), &Annotations::default(), &bounds, Effort::Quick);
    Some(Facts { model, annotations, ranked: None, is_proof: false })
}
