//! The system as logic gates, and the atoms that lemmas are made of.

use chora_explore::unrolled::{Condition, Step, TransitionSystem};
use chora_logic::bits::{Bits, Blaster, Circuit, Substitution};
use chora_sat::{Lit, Network, Solver};

/// A truth about a state, before a step and after it.
#[derive(Clone, Copy)]
pub struct Atom {
    pub now: Lit,
    pub next: Lit,
    /// As the checker knows it, if it holds.
    pub condition: Condition,
}

pub struct Encoding {
    pub network: Network,
    /// For each place: being there, the comparisons that the program makes of its latches, and the bits of those.
    pub atoms: Vec<Vec<Atom>>,
    /// The bits of the variables that are no latches, by their indices in the system.
    pub inputs: Vec<(usize, Vec<Lit>)>,
    pub bad: Lit,
    pub violation: Lit,
}

impl Encoding {
    /// `None` if that takes more than `most` logic gates.
    pub fn of(system: &TransitionSystem, most: usize) -> Option<Self> {
        let (mut circuit, mut blaster) = (Circuit::default(), Blaster::default());
        let latches: Vec<_> = system.latches().map(|latch| (latch.now, circuit.variable(latch.now.width()))).collect();
        let mut now = Substitution::new(system.circuit(), latches);
        let nexts: Vec<_> = system.latches().map(|latch| (latch.now, now.apply(&mut circuit, latch.next))).collect();
        let mut next = Substitution::new(system.circuit(), nexts);
        let mut bits_of = |step: &mut Substitution, term| {
            let copy = step.apply(&mut circuit, term);
            blaster.word(&circuit, copy, most)
        };

        let mut atoms = Vec::new();
        for (place, comparisons) in system.places().iter().zip(system.comparisons()) {
            let mut of_place = Vec::new();
            for term in
                [place.is_here].into_iter().chain(comparisons).chain(place.latches.iter().map(|latch| latch.now))
            {
                let after =
                    if term == place.is_here { bits_of(&mut now, place.is_next) } else { bits_of(&mut next, term) };
                let bits = bits_of(&mut now, term)?.into_iter().zip(after?).zip(0..);
                let atom = |((now, next), bit)| Atom { now, next, condition: Condition { term, bit, is_set: true } };
                of_place.extend(bits.map(atom));
            }
            atoms.push(of_place);
        }
        let [bad, violation] = [false, true].map(|only_violations| bits_of(&mut now, system.bad(only_violations)));
        let word = |&(index, copy): &(usize, Bits)| Some((index, blaster.word(&circuit, copy, most)?));
        let inputs = now.free().iter().map(word).collect::<Option<_>>()?;
        Some(Self { network: blaster.network, atoms, inputs, bad: bad?[0], violation: violation?[0] })
    }

    /// The inputs in the solver's model.
    pub fn step(&self, solver: &Solver) -> Step {
        let word =
            |bits: &[Lit]| bits.iter().rfold(0, |word, &bit| word << 1 | u64::from(solver.value(bit) == Some(true)));
        self.inputs.iter().map(|(index, bits)| (*index, word(bits))).filter(|input| input.1 != 0).collect()
    }
}
