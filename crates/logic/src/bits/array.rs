//! Persistent arrays of bytes that hold little-endian words. A read is exact, and is a term over words alone.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Bits, Circuit, Op, Sign};

/// A shared layer of up to this many words is copied when it is written to; a larger one is covered by a new layer.
const COPIED_WORDS: usize = 32;

/// All offsets into one array have the same width.
#[derive(Clone)]
pub struct Array(Option<Rc<Layer>>);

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

/// What a layer with two arrays beneath it has answered, by offset and size; without it reads take exponential time.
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
        if let Some(layer) = self.0.take().and_then(Rc::into_inner) {
            deeper(|| drop(layer));
        }
    }
}

impl Array {
    pub const ZEROS: Self = Self(None);

    pub fn arbitrary() -> Self {
        Self::of(Layer::Arbitrary(RefCell::default()))
    }

    fn of(layer: Layer) -> Self {
        Self(Some(Rc::new(layer)))
    }

    /// Whether the two are known, without a look at their contents, to be equal.
    pub fn is_same(&self, other: &Self) -> bool {
        self.0.as_ref().map(Rc::as_ptr) == other.0.as_ref().map(Rc::as_ptr)
    }

    pub fn choice(condition: Bits, then: Self, otherwise: Self) -> Self {
        match condition.value() {
            Some(0) => otherwise,
            None if !then.is_same(&otherwise) => {
                Self::of(Layer::Choice { condition, then, otherwise, reads: Memo::default() })
            }
            _ => then,
        }
    }

    /// Stores a word of whole bytes.
    pub fn write(&mut self, circuit: &mut Circuit, offset: Bits, word: Bits) {
        if self.0.is_none() && word.value() == Some(0) {
            return;
        }
        let Some(start) = offset.value() else {
            *self = Self::of(Layer::Word { offset, word, below: self.clone() });
            return;
        };
        if let Some(Layer::Words { words, .. }) = self.0.as_mut().and_then(Rc::get_mut) {
            return overwrite(circuit, words, start, word);
        }
        let (mut words, below) = match self.0.as_deref() {
            Some(Layer::Words { words, below }) if words.len() <= COPIED_WORDS => (words.clone(), below.clone()),
            _ => (BTreeMap::new(), self.clone()),
        };
        overwrite(circuit, &mut words, start, word);
        *self = Self::of(Layer::Words { words, below });
    }

    /// Sets `length` bytes to `byte`.
    pub fn fill(&mut self, offset: Bits, length: Bits, byte: Bits) {
        if self.0.is_some() || byte.value() != Some(0) {
            *self = Self::of(Layer::Span {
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
        if self.0.is_some() || array.0.is_some() {
            let source = Source::Array { array: array.clone(), offset: from };
            *self = Self::of(Layer::Span { offset, length, source, below: self.clone(), reads: Memo::default() });
        }
    }

    /// The word of `bytes` bytes at `offset`, which is 1, 2, 4 or 8. Offsets must not wrap around within a word.
    /// Once the circuit is exhausted, this may over-approximate the word by a new variable.
    pub fn read(&self, circuit: &mut Circuit, offset: Bits, bytes: u32) -> Bits {
        let Some(layer) = &self.0 else { return Bits::constant(8 * bytes, 0) };
        let memo =
            if let Layer::Span { reads, .. } | Layer::Choice { reads, .. } = &**layer { Some(reads) } else { None };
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
}

impl Layer {
    /// `None` if the word may straddle what this layer holds, and must be read in halves. A byte never does.
    fn read_whole(&self, circuit: &mut Circuit, offset: Bits, bytes: u32) -> Option<Bits> {
        Some(match self {
            Self::Arbitrary(reads) => (bytes == 1).then(|| reads.borrow_mut().byte(circuit, offset))?,
            Self::Words { words, below } => {
                let (low, high) = circuit.range(offset).bounds(Sign::Unsigned);
                let near = overlapping(words, low as u64, (high as u64).saturating_add(bytes.into()));
                let near = near.map(|(start, word)| (offset.like(start), word));
                read_through(circuit, near, below, offset, bytes)?
            }
            Self::Word { offset: start, word, below } => {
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
