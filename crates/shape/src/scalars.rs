//! Where the scalars of a type lie.

use chora_program::{RecordId, Type, TypeId, Types};

use crate::executor::MOST_ELEMENTS;

/// By offset. Unions, bit-fields, large arrays and arrays of numbers are left out.
pub fn of_type(types: &Types, ty: TypeId) -> Vec<(i64, TypeId)> {
    match types[ty] {
        Type::Record(record) => of_record(types, record),
        Type::Array(element, _) if types.has_pointer_part(element) => {
            let [whole, part] = [ty, element].map(|ty| types.size_of(&types[ty]).map_or(0, |size| size as i64));
            let count = whole.checked_div(part).filter(|count| *count <= MOST_ELEMENTS).unwrap_or(0);
            (0..count).flat_map(|index| shifted(of_type(types, element), index * part)).collect()
        }
        _ => Vec::from_iter(types[ty].scalar().map(|_| (0, ty))),
    }
}

pub fn of_record(types: &Types, record: RecordId) -> Vec<(i64, TypeId)> {
    let layout = types.layout(record).ok().filter(|_| !types.records[record.index()].is_union);
    let fields = layout.into_iter().flat_map(|layout| &layout.fields).filter(|field| field.bits.is_none());
    fields.flat_map(|field| shifted(of_type(types, field.ty), field.offset as i64)).collect()
}

fn shifted(scalars: Vec<(i64, TypeId)>, by: i64) -> impl Iterator<Item = (i64, TypeId)> {
    scalars.into_iter().map(move |(offset, ty)| (offset + by, ty))
}
