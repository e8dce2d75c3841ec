//! The checker's rules, held against concrete heaps. A concrete heap is a [`Heap`](crate::heap::Heap) of cells and
//! constants alone.

mod integers;
mod meaning;
mod rules;
mod samples;
