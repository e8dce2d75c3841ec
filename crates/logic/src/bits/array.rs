//! Persistent arrays of bytes that hold little-endian words. A read is exact, and is a term over words alone.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Bits, Circuit, Op, Sign};

/// A shared layer of up to this many words is copied when it is written to; a larger one is covered by a new layer.
const COPIED_WORDS: usize = 32;

const GLANCED_LAYERS: usize = 256;
/// A read whose offset can have no more values than this is a choice among reads at constant offsets.
const MOST_CANDIDATES: u64 = 64;

/// All offsets into one array have the same width.
#[derive(Clone)]
pub struct Array {
    top: Option<Rc<Layer>>,
    /// What a read beyond so many bytes gives is not specified.
    size: u64,
}

enum Layer {
    /// Any bytes. Holds the reads so far, as offset and word, which later ones must agree with.
    Arbitrary(RefCell<Reads>),
    /// Words at constant offsets, none overlapping another.
    Words {
        words: BTreeMap<u64, Bits>,
        below: Array,
    },
    Word {
        offset: Bits,
        word: Bits,
        below: Array,
        reads: Memo,
    },
    Span {
        offset: Bits,
        length: Bits,
        source: Source,
        below: Array,
        reads: Memo,
    },
    Choice {
        condition: Bits,
        then: Array,
        otherwise: Array,
        reads: Memo,
    },
}

/// What a layer has answered, by offset and size. Without it, reads through choices take exponential time.
type Memo = RefCell<FxHashMap<(Bits, u32), Bits>>;

enum Source {
    Byte(Bits),
    Array { array: Array, offset: Bits },
}

/// Arbitrary bytes as an array that is written when it is read: `at` maps each byte's offset to its value.
#[derive(Default)]
struct Reads {
    at: FxHashMap<Bits, Bits>,
    all: Vec<(Bits, Bits)>,
    symbolic: Vec<(Bits, Bits)>,
}

/// Runs `work` with room on the stack: layers are as deep as a program's run is long.
fn deeper<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(64 << 10, 4 << 20, work)
}

impl Drop for Array {
    fn drop(&mut self) {
        if let Some(layer) = self.top.take().and_then(Rc::into_inner) {
            deeper(|| drop(layer));
        }
    }
}

impl Array {
    pub const ZEROS: Self = Self { top: None, size: u64::MAX };

    pub fn arbitrary() -> Self {
        Self::ZEROS.under(Layer::Arbitrary(RefCell::default()))
    }

    /// The same bytes, of which only the first `size` will be read.
    pub fn of_size(mut self, size: u64) -> Self {
        self.size = size;
        self
    }

    fn under(&self, layer: Layer) -> Self {
        Self { top: Some(Rc::new(layer)), size: self.size }
    }

    /// Whether the two are known, without a look at their contents, to be equal.
    pub fn is_same(&self, other: &Self) -> bool {
        self.top.as_ref().map(Rc::as_ptr) == other.top.as_ref().map(Rc::as_ptr)
    }

    /// Whether it is seen at a glance to depend on no variable.
    pub fn is_constant(&self) -> bool {
        let (mut pending, is_constant) = (vec![self], |term: &Bits| term.value().is_some());
        for _ in 0..GLANCED_LAYERS {
            let Some(array) = pending.pop() else { return true };
            match array.top.as_deref() {
                None => {}
                Some(Layer::Words { words, below }) if words.values().all(is_constant) => pending.push(below),
                Some(Layer::Span { offset, length, source, below, .. }) => {
                    let (Source::Byte(term) | Source::Array { offset: term, .. }) = source;
                    if ![offset, length, term].into_iter().all(is_constant) {
                        return false;
                    } else if let Source::Array { array, .. } = source {
                        pending.push(array);
                    }
                    pending.push(below);
                }
                Some(_) => return false,
            }
        }
        false
    }

    pub fn choice(condition: Bits, then: Self, otherwise: Self) -> Self {
        match condition.value() {
            Some(0) => otherwise,
            None if !then.is_same(&otherwise) => {
                then.clone().under(Layer::Choice { condition, then, otherwise, reads: Memo::default() })
            }
            _ => then,
        }
    }

    /// Stores a word of whole bytes.
    pub fn write(&mut self, circuit: &mut Circuit, offset: Bits, word: Bits) {
        if self.top.is_none() && word.value() == Some(0) {
            return;
        }
        let Some(start) = offset.value() else {
            *self = self.under(Layer::Word { offset, word, below: self.clone(), reads: Memo::default() });
            return;
        };
        if let Some(Layer::Words { words, .. }) = self.top.as_mut().and_then(Rc::get_mut) {
            return overwrite(circuit, words, start, word);
        }
        let (mut words, below) = match self.top.as_deref() {
            Some(Layer::Words { words, below }) if words.len() <= COPIED_WORDS => (words.clone(), below.clone()),
            _ => (BTreeMap::new(), self.clone()),
        };
        overwrite(circuit, &mut words, start, word);
        *self = self.under(Layer::Words { words, below });
    }

    /// Sets `length` bytes to `byte`.
    pub fn fill(&mut self, offset: Bits, length: Bits, byte: Bits) {
        if self.top.is_some() || byte.value() != Some(0) {
            *self = self.under(Layer::Span {
                offset,
                length,
                source: Source::Byte(byte),
                below: self.clone(),
                reads: Memo::default(),
            });
        }
    }

    /// Sets `length` bytes to those of `array` that start at `from`.
    pub fn copy(&mut self, offset: Bits, length: Bits, array: &Self, from: Bits) {
        if self.top.is_some() || array.top.is_some() {
            let source = Source::Array { array: array.clone(), offset: from };
            *self = self.under(Layer::Span { offset, length, source, below: self.clone(), reads: Memo::default() });
        }
    }

    /// The word of `bytes` bytes at `offset`, which is 1, 2, 4 or 8. Offsets must not wrap around within a word.
    /// Once the circuit is exhausted, this may over-approximate the word by a new variable.
    pub fn read(&self, circuit: &mut Circuit, offset: Bits, bytes: u32) -> Bits {
        let Some(layer) = &self.top else { return Bits::constant(8 * bytes, 0) };
        if let Some(word) = self.read_each_candidate(circuit, offset, bytes) {
            return word;
        }
        let memo = match &**layer {
            Layer::Word { reads, .. } | Layer::Span { reads, .. } | Layer::Choice { reads, .. } => Some(reads),
            Layer::Arbitrary(_) | Layer::Words { .. } => None,
        };
        circuit.spend(1);
        if let Some(word) = memo.and_then(|memo| memo.borrow().get(&(offset, bytes)).copied()) {
            return word;
        } else if memo.is_some() && circuit.is_exhausted() {
            return circuit.variable(8 * bytes);
        }
        let word = deeper(|| {
            layer.read_whole(circuit, offset, bytes).unwrap_or_else(|| {
                let middle = circuit.add(offset, offset.like(bytes / 2));
                let [low, high] = [offset, middle].map(|offset| self.read(circuit, offset, bytes / 2));
                circuit.binary(Op::Concat, high, low)
            })
        });
        memo.inspect(|memo| _ = memo.borrow_mut().insert((offset, bytes), word));
        word
    }

    /// Reads at constant offsets are shared, so a small array costs one choice for each cell and write, however many
    /// reads follow.
    fn read_each_candidate(&self, circuit: &mut Circuit, offset: Bits, bytes: u32) -> Option<Bits> {
        offset.index()?;
        let mut word = None;
        for candidate in candidates(circuit, offset, self.size.checked_sub(bytes.into())?)? {
            let candidate = offset.like(candidate);
            let is_hit = circuit.equal(offset, candidate);
            if is_hit != Bits::FALSE {
                let cell = self.read(circuit, candidate, bytes);
                word = Some(word.map_or(cell, |other| circuit.ite(is_hit, cell, other)));
            }
        }
        word.or(Some(Bits::constant(8 * bytes, 0)))
    }
}

impl Layer {
    /// `None` if the word may straddle what this layer holds, and must be read in halves. A byte never does.
    fn read_whole(&self, circuit: &mut Circuit, offset: Bits, bytes: u32) -> Option<Bits> {
        Some(match self {
            Self::Arbitrary(reads) if bytes == 1 => reads.borrow_mut().byte(circuit, offset),
            Self::Arbitrary(reads) => reads.borrow_mut().untouched_word(circuit, offset, bytes)?,
            Self::Words { words, below } => {
                let (low, high) = circuit.range(offset).bounds(Sign::Unsigned);
                let near = overlapping(words, low as u64, (high as u64).saturating_add(bytes.into()));
                let near = near.map(|(start, word)| (offset.like(start), word));
                read_through(circuit, near, below, offset, bytes)?
            }
            Self::Word { offset: start, word, below, .. } => {
                read_through(circuit, [(*start, *word)], below, offset, bytes)?
            }
            Self::Span { offset: start, length, source, below, .. } => {
                let distance = circuit.subtract(offset, *start);
                let last = circuit.add(distance, offset.like(bytes - 1));
                let [inside, last_inside] =
                    [distance, last].map(|distance| circuit.less(Sign::Unsigned, distance, *length));
                let is_whole = inside == last_inside && length.value().is_some_and(|length| length >= bytes.into())
                    || [offset, *start, *length].into_iter().all(|term| is_aligned(circuit, term, bytes));
                if !is_whole {
                    return None;
                }
                let within = |circuit: &mut Circuit| match source {
                    Source::Byte(byte) => (1..bytes).fold(*byte, |word, _| circuit.binary(Op::Concat, *byte, word)),
                    Source::Array { array, offset } => {
                        let offset = circuit.add(*offset, distance);
                        array.read(circuit, offset, bytes)
                    }
                };
                match inside.value() {
                    Some(0) => below.read(circuit, offset, bytes),
                    Some(_) => within(circuit),
                    None => {
                        let (then, otherwise) = (within(circuit), below.read(circuit, offset, bytes));
                        circuit.ite(inside, then, otherwise)
                    }
                }
            }
            Self::Choice { condition, then, otherwise, .. } => {
                let [then, otherwise] = [then, otherwise].map(|array| array.read(circuit, offset, bytes));
                circuit.ite(*condition, then, otherwise)
            }
        })
    }
}

impl Reads {
    /// One new variable for a word of which no byte can have been read.
    fn untouched_word(&mut self, circuit: &mut Circuit, offset: Bits, bytes: u32) -> Option<Bits> {
        let start = offset.value().filter(|_| self.symbolic.is_empty())?;
        let places = (0..bytes).map(|byte| (byte, offset.like(start.wrapping_add(byte.into()))));
        places.clone().all(|(_, at)| !self.at.contains_key(&at)).then_some(())?;
        let word = circuit.variable(8 * bytes);
        for (byte, at) in places {
            let part = circuit.extract(word, 8 * byte, 8);
            self.at.insert(at, part);
            self.all.push((at, part));
        }
        Some(word)
    }

    /// A new variable, unless the offset equals that of an earlier read.
    fn byte(&mut self, circuit: &mut Circuit, offset: Bits) -> Bits {
        if let Some(&byte) = self.at.get(&offset) {
            return byte;
        }
        let variable = circuit.variable(8);
        let earlier = if offset.value().is_some() { &self.symbolic } else { &self.all };
        let byte = earlier.iter().rfold(variable, |later, &(other, value)| {
            let same = circuit.equal(offset, other);
            circuit.ite(same, value, later)
        });
        self.at.insert(offset, byte);
        self.all.push((offset, byte));
        self.symbolic.extend(offset.index().map(|_| (offset, byte)));
        byte
    }
}

/// Over-approximates the values of `offset` up to `most`, if they are few.
fn candidates(circuit: &mut Circuit, offset: Bits, most: u64) -> Option<Vec<u64>> {
    if let Some(values) = circuit.values(offset) {
        return Some(values.iter().copied().filter(|&value| value <= most).collect());
    }
    let ((base, shift), (low, high)) = (circuit.split_constant(offset), circuit.range(offset).bounds(Sign::Unsigned));
    let step = 1u64 << circuit.trailing_zeros(base).min(16);
    let (first, last) = ((low as u64).checked_add(shift.wrapping_sub(low as u64) % step)?, most.min(high as u64));
    (last.checked_sub(first)? / step < MOST_CANDIDATES).then(|| (first..=last).step_by(step as usize).collect())
}

fn is_aligned(circuit: &Circuit, offset: Bits, bytes: u32) -> bool {
    circuit.trailing_zeros(offset) >= bytes.ilog2()
}

/// The words that have a byte from `start` up to, but not at, `end`.
fn overlapping(words: &BTreeMap<u64, Bits>, start: u64, end: u64) -> impl Iterator<Item = (u64, Bits)> {
    let near = words.range(start.saturating_sub(7)..end).map(|(&at, &word)| (at, word));
    near.filter(move |(at, word)| at.saturating_add((word.width() / 8).into()) > start)
}

/// Stores `word`, and keeps as single bytes what it leaves of the words that it overlaps.
fn overwrite(circuit: &mut Circuit, words: &mut BTreeMap<u64, Bits>, start: u64, word: Bits) {
    let end = start.saturating_add((word.width() / 8).into());
    for (at, old) in overlapping(words, start, end).collect::<Vec<_>>() {
        words.remove(&at);
        for (offset, byte) in
            (at..=u64::MAX).zip(0..old.width() / 8).filter(|(offset, _)| !(start..end).contains(offset))
        {
            words.insert(offset, circuit.extract(old, 8 * byte, 8));
        }
    }
    words.insert(start, word);
}

/// Reads from `words`, each with its offset and none overlapping another, and elsewhere from `below`.
fn read_through(
    circuit: &mut Circuit,
    words: impl IntoIterator<Item = (Bits, Bits)>,
    below: &Array,
    offset: Bits,
    bytes: u32,
) -> Option<Bits> {
    let mut hits = Vec::new();
    for (start, word) in words {
        let (size, distance) = (word.width() / 8, circuit.subtract(offset, start));
        let step = match distance.number(Sign::Signed) {
            Some(distance) if distance >= size.into() || -distance >= bytes.into() => continue,
            Some(distance) => {
                let low = u32::try_from(distance).ok().filter(|low| low + bytes <= size)?;
                return Some(circuit.extract(word, 8 * low, 8 * bytes));
            }
            None if size >= bytes && is_aligned(circuit, offset, bytes) && is_aligned(circuit, start, bytes) => bytes,
            None => return None,
        };
        for low in (0..size).step_by(step as usize) {
            let part = circuit.add(start, start.like(low));
            hits.push((circuit.equal(offset, part), circuit.extract(word, 8 * low, 8 * bytes)));
        }
    }
    let missed = below.read(circuit, offset, bytes);
    Some(hits.into_iter().fold(missed, |otherwise, (hit, word)| circuit.ite(hit, word, otherwise)))
}
