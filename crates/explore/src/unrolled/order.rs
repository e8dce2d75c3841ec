//! The blocks of a function in weak topological order: a block comes after all that lead to it, but for the way
//! back to the head of a cycle. Irreducible graphs have such an order too.

use std::collections::BTreeMap;

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use chora_program::{BlockId, Function};

pub(super) enum Part {
    Block(BlockId),
    Cycle { head: BlockId, body: Vec<Part> },
}

pub(super) fn parts_of(function: &Function) -> Vec<Part> {
    let mut discovered = Vec::new();
    let mut seen = vec![false; function.blocks.len()];
    let mut pending = Vec::from_iter(function.has_body().then_some(Function::ENTRY));
    while let Some(block) = pending.pop() {
        if !std::mem::replace(&mut seen[block.index()], true) {
            discovered.push(block);
            pending.extend(function.block(block).terminator.successors());
        }
    }
    arrange(function, &discovered)
}

/// The body of the cycle with this head.
pub(super) fn body_of(parts: &[Part], wanted: BlockId) -> Option<&[Part]> {
    parts.iter().find_map(|part| match part {
        Part::Cycle { head, body } if *head == wanted => Some(&body[..]),
        Part::Cycle { body, .. } => body_of(body, wanted),
        Part::Block(_) => None,
    })
}

/// Of each cycle among `blocks`, the one that is listed first becomes the head.
fn arrange(function: &Function, blocks: &[BlockId]) -> Vec<Part> {
    let successors = |block| function.block(block).terminator.successors();
    let position: BTreeMap<_, _> = blocks.iter().enumerate().map(|(at, &block)| (block, at)).collect();
    let mut graph = DiGraphMap::<usize, ()>::new();
    for (at, &block) in blocks.iter().enumerate() {
        graph.add_node(at);
        graph.extend(successors(block).iter().filter_map(|next| Some((at, *position.get(next)?))));
    }
    let components = kosaraju_scc(&graph).into_iter().rev().map(|mut members| {
        members.sort_unstable();
        let members: Vec<_> = members.into_iter().map(|at| blocks[at]).collect();
        match members[..] {
            [block] if !successors(block).contains(&block) => Part::Block(block),
            _ => Part::Cycle { head: members[0], body: arrange(function, &members[1..]) },
        }
    });
    components.collect()
}
