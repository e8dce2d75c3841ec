//! The abstractions to try, cheapest first.

use chora_shape::Measure::{self, First, Greatest, Least, Occurrences, Size, Sorted};
use chora_shape::Precision::{Coarse, Fine, Finest};
use chora_shape::{Datum, Filter, Strategy, Subject};

/// No later round has new ones.
pub const LAST_ROUND: u32 = 1;
/// So many integer fields are measured together. Of more, some are measured one by one.
pub const MOST_DATA: usize = 2;
const MOST_FIELDS: usize = 4;
const MOST_KEYS: usize = 2;
const MOST_FILTERS: usize = 24;

pub fn of_round(subject: &Subject, round: u32) -> Vec<Strategy> {
    let sizes = |precision| Strategy::new(precision, vec![Size]);
    if !chora_shape::follows_links(subject.program) && !subject.property.concerns_memory() {
        return Vec::from_iter((round == 0).then(|| sizes(Coarse)));
    }
    let with = |measures: Vec<Measure>| Strategy::new(Coarse, [vec![Size], measures].concat());
    let data = Vec::from_iter(chora_shape::data(subject.program).into_iter().filter(|_| subject.can_measure_data()));
    let of_data = |set: fn(Datum) -> Vec<Measure>| {
        let groups = data.chunks(if data.len() <= MOST_DATA { MOST_DATA } else { 1 }).take(MOST_FIELDS);
        groups.map(move |group| with(group.iter().copied().flat_map(set).collect()))
    };
    let extremes = |datum| vec![Least(datum), Greatest(datum)];
    let mut strategies = Vec::new();
    if round == 0 {
        strategies.extend([sizes(Coarse), sizes(Fine), sizes(Finest), Strategy { tells_sites: true, ..sizes(Fine) }]);
        strategies.extend(of_data(extremes).chain(of_data(|datum| vec![First(datum)])));
        strategies.extend(of_data(|datum| vec![Least(datum), Greatest(datum), Sorted(datum)]));
        let keys =
            data.iter().flat_map(|datum| chora_shape::keys(subject, *datum).into_iter().map(|key| (*datum, key)));
        let counting = |(datum, key)| Strategy { key: Some(key), ..with(vec![Occurrences(Filter::is_key(datum))]) };
        strategies.extend(keys.take(MOST_KEYS).map(counting));
        let filters = chora_shape::filters(subject.program).into_iter().filter(|_| !data.is_empty());
        let counts = Vec::from_iter(filters.take(MOST_FILTERS).map(Occurrences));
        strategies.extend((!counts.is_empty()).then(|| with(counts)));
    } else if round == LAST_ROUND {
        strategies.extend(of_data(extremes).map(|strategy| Strategy { precision: Fine, ..strategy }));
    }
    strategies
}
