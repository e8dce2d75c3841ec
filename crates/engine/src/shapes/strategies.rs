//! The abstractions to try, cheapest first.
//!
//! Measures do not bear on shapes. So a strategy first gets sizes alone, and other measures once it has found shapes.

use chora_program::Fault;
use chora_shape::Measure::{self, First, Greatest, Height, Least, Occurrences, Size, Sorted, Sum};
use chora_shape::Precision::{Coarse, Fine, Finest};
use chora_shape::{Abstraction, Datum, Direction, Filter, Strategy, Subject};

/// So many integer fields are measured together. Of more, some are measured one by one.
pub const MOST_DATA: usize = 2;
const MOST_FIELDS: usize = 4;
const MOST_KEYS: usize = 2;
const MOST_FILTERS: usize = 24;

/// A strategy, and the first round in which it is tried.
pub type Planned = (Strategy, u32);

pub fn first(subject: &Subject) -> Vec<Strategy> {
    let sizes = |precision| Strategy::new(precision, vec![Size]);
    if !chora_shape::follows_links(subject.program) && !subject.property.concerns_memory() {
        return vec![sizes(Coarse)];
    }
    vec![sizes(Coarse), sizes(Fine), sizes(Finest), Strategy { tells_sites: true, ..sizes(Fine) }]
}

fn is_plain(strategy: &Strategy) -> bool {
    strategy.measures == [Size] && strategy.precision < Finest && !strategy.tells_sites
}

/// For a strategy that has found no shapes. It may have mistaken the way back for the way down.
pub fn after_failure(subject: &Subject, strategy: &Strategy) -> Vec<Strategy> {
    if !is_plain(strategy) || strategy.direction != Direction::Ascending || strategy.keeps_roots {
        return Vec::new();
    }
    let others = chora_shape::directions(subject.program).into_iter().filter(|other| *other != strategy.direction);
    others.map(|direction| Strategy { direction, ..strategy.clone() }).collect()
}

/// For a strategy whose shapes are no proof by themselves.
pub fn after_success(subject: &Subject, strategy: &Strategy, abstraction: &Abstraction) -> Vec<Planned> {
    let may_leak = abstraction.obstacles().iter().any(|obstacle| obstacle.fault == Fault::Leak);
    let mut next = Vec::new();
    if may_leak && !strategy.keeps_roots && strategy.measures == [Size] {
        next.push((Strategy { keeps_roots: true, ..strategy.clone() }, 0));
    }
    if is_plain(strategy) && !abstraction.obstacles().is_empty() && chora_shape::follows_links(subject.program) {
        // With cells, the integer program is several times as large.
        let round = u32::from(strategy.precision != Coarse);
        next.extend(with_more_measures(subject, strategy, abstraction).into_iter().map(|more| (more, round)));
    }
    next
}

fn with_more_measures(subject: &Subject, base: &Strategy, abstraction: &Abstraction) -> Vec<Strategy> {
    let with = |measures: Vec<Measure>| Strategy { measures: [vec![Size], measures].concat(), ..base.clone() };
    let data = Vec::from_iter(chora_shape::data(subject.program).into_iter().filter(|_| subject.can_measure_data()));
    let of_data = |set: fn(Datum) -> Vec<Measure>| {
        let groups = data.chunks(if data.len() <= MOST_DATA { MOST_DATA } else { 1 }).take(MOST_FIELDS);
        groups.map(move |group| with(group.iter().copied().flat_map(set).collect()))
    };
    let mut strategies = Vec::from_iter(of_data(|datum| vec![Least(datum), Greatest(datum)]));
    if base.precision != Coarse && base.direction == Direction::Ascending {
        return strategies;
    }
    strategies.extend(of_data(|datum| vec![First(datum)]));
    strategies.extend(of_data(|datum| vec![Least(datum), Greatest(datum), Sorted(datum)]));
    strategies.extend(abstraction.has_tree().then(|| with(vec![Height])));
    for &datum in data.iter().filter(|datum| chora_shape::is_added_up(subject.program, **datum)).take(MOST_DATA) {
        strategies.extend([with(vec![Sum(datum)]), with(vec![Sum(datum), Least(datum), Greatest(datum)])]);
    }
    let keys = data.iter().flat_map(|datum| chora_shape::keys(subject, *datum).into_iter().map(|key| (*datum, key)));
    let counting = |(datum, key)| Strategy { key: Some(key), ..with(vec![Occurrences(Filter::is_key(datum))]) };
    strategies.extend(keys.take(MOST_KEYS).map(counting));
    let filters = chora_shape::filters(subject.program).into_iter().filter(|_| !data.is_empty());
    let counts = Vec::from_iter(filters.take(MOST_FILTERS).map(Occurrences));
    strategies.extend((!counts.is_empty()).then(|| with(counts)));
    strategies
}
