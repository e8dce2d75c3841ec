//! Random concrete heaps, and random rules to try on them.

use chora_algebra::Random;
use chora_program::{IntType, VariableId};

use crate::filter::Filter;
use crate::fold::{Role, Rule};
use crate::heap::{Block, Heap, Holder, Origin, Root};
use crate::measure::{Datum, Measure};
use crate::value::{Known, NodeId, Number, Target, Value};

const MOST_BLOCKS: usize = 7;
pub const MOST_DATUM: i64 = 3;
const DATUM: Datum = Datum { offset: 0, ty: IntType::INT };
/// The offsets of the fields that follow the links.
const BACK: i64 = 12;
const SHARED: i64 = 16;
const ROLES: [Role; 7] = [Role::Nest, Role::Child, Role::Hole, Role::Parent, Role::Shared, Role::Ring, Role::RingEnd];

pub fn measures(random: &mut Random) -> Vec<Measure> {
    use Measure::*;
    let sets = [
        vec![Height],
        vec![Size, Height],
        vec![Size, Sum(DATUM)],
        vec![Size, First(DATUM), Occurrences(Filter::is_key(DATUM))],
        vec![Size, Least(DATUM), Greatest(DATUM), Sorted(DATUM)],
    ];
    random.pick(&sets).clone()
}

/// A list or a tree, perhaps with ways back, a shared block and cycles, and then with a few pointers gone astray.
pub fn heap(random: &mut Random) -> Heap {
    let (count, arity) = (1 + random.below(MOST_BLOCKS), 1 + random.below(2) as i64);
    let [has_parents, has_shared, has_rings, knows_data] = [2, 4, 3, 3].map(|odds| random.below(odds) == 0);
    let links = Vec::from_iter((1..=arity).map(|link| 4 * link));
    let offset = *random.pick(&[0, 0, 4]);
    let to = |id: usize| Value::Pointer(Target::first(NodeId::new(id)), offset);
    let mut heap = Heap::default();
    let set =
        |heap: &mut Heap, id, field, value| _ = heap.cell_mut(NodeId::new(id)).unwrap().fields.insert(field, value);
    // Each free link, with the block that a ring through it would lead back to.
    let mut free: Vec<(usize, i64, usize)> = Vec::new();
    for id in 0..count {
        heap.allocate(Block::new(Origin::Allocated { may_leak: true }, 20));
        let value = random.between(0, MOST_DATUM).into();
        let known = if value == 0 { Known::Exactly(0) } else { Known::NonZero };
        let known = if knows_data { known } else { Known::Nothing };
        set(&mut heap, id, 0, Value::Number(Number { known, ..Number::constant(value, DATUM.ty) }));
        links.iter().for_each(|link| set(&mut heap, id, *link, Value::NULL));
        let above = (id > 0).then(|| free.swap_remove(random.below(free.len())));
        above.into_iter().for_each(|(parent, link, _)| set(&mut heap, parent, link, to(id)));
        if has_parents {
            set(&mut heap, id, BACK, above.map_or(Value::NULL, |(parent, ..)| to(parent)));
        }
        if has_shared {
            set(&mut heap, id, SHARED, to(0));
        }
        let head = |link| above.filter(|(_, way, _)| *way == link).map_or(id, |(.., head)| head);
        free.extend(links.iter().map(|link| (id, *link, head(*link))));
    }
    for (id, link, head) in free.into_iter().filter(|(_, link, _)| has_rings && *link == 4 * arity) {
        set(&mut heap, id, link, to(head));
        if has_parents && head == 0 {
            set(&mut heap, head, BACK, to(id));
        }
    }
    for _ in 0..*random.pick(&[0, 0, 1, 2]) {
        let (holder, _) = *random.pick(&heap.pointers());
        let choices = [to(random.below(count)), Value::NULL, Value::Pointer(Target::Dangling, 0)];
        *heap.value_mut(holder).unwrap() = *random.pick(&choices);
    }
    for index in 0..1 + random.below(3) {
        heap.roots.insert(Root::Variable(VariableId::new(index)), to(if index == 0 { 0 } else { random.below(count) }));
    }
    heap
}

/// Most do not apply. `None` if the heap has nothing to fold.
pub fn rule(heap: &Heap, random: &mut Random) -> Option<Rule> {
    let nodes = Vec::from_iter(heap.nodes.keys().copied());
    let id = *nodes.get(random.below(nodes.len().max(1)))?;
    let nulls = heap.holders_of(Target::Null);
    if !nulls.is_empty() && random.below(60) == 0 {
        return Some(Rule::Empty(*random.pick(&nulls)));
    }
    let Some(cell) = heap.cell(id) else { return Some(Rule::Concatenate(id)) };
    let role = |field: &i64| {
        let likely: &[Role] = match *field {
            _ if random.below(6) == 0 => &ROLES,
            BACK => &[Role::Parent, Role::RingEnd],
            SHARED => &[Role::Shared],
            _ => &[Role::Child, Role::Child, Role::Hole, Role::Hole, Role::Ring, Role::Ring, Role::Nest],
        };
        (*field, *random.pick(likely))
    };
    let roles = cell.fields.keys().map(role).collect();
    let leads_back = |holder: &Holder| matches!(holder, Holder::Parent(_) | Holder::Field(_, BACK));
    let holders = heap.holders_of(Target::first(id)).into_iter();
    let to_last = holders.filter(|holder| leads_back(holder) != (random.below(5) == 0)).collect();
    Some(Rule::Fold { cell: id, roles, to_last })
}
