//! Removes the blocks that lowering leaves empty or unreachable, and joins those that run in a straight line.

use chora_program::{Block, BlockId, Function, Halt, SourceLoop, Terminator};

pub fn tidy(mut blocks: Vec<Block>, mut loops: Vec<SourceLoop>) -> (Vec<Block>, Vec<SourceLoop>) {
    // Witnesses and costs name these blocks, so each keeps its own start.
    let mut pinned = vec![false; blocks.len()];
    let named = loops.iter().flat_map(|source| [source.head, source.test].into_iter().chain(source.body));
    for block in named.chain([Function::ENTRY]) {
        pinned[block.index()] = true;
    }
    skip_empty_blocks(&mut blocks, &pinned);
    join_straight_lines(&mut blocks, &pinned);

    let order = reverse_postorder(&blocks);
    let mut renamed = vec![None; blocks.len()];
    order.iter().enumerate().for_each(|(new, old)| renamed[old.index()] = Some(BlockId::new(new)));
    let mut kept: Vec<_> = order.iter().map(|old| take(&mut blocks[old.index()])).collect();
    for target in kept.iter_mut().flat_map(|block| block.terminator.successors_mut()) {
        *target = renamed[target.index()].expect("a successor of a reachable block is reachable");
    }
    loops.retain_mut(|source| {
        source.body = source.body.and_then(|body| renamed[body.index()]);
        let ends = renamed[source.head.index()].zip(renamed[source.test.index()]);
        ends.map(|ends| (source.head, source.test) = ends).is_some()
    });
    (kept, loops)
}

fn take(block: &mut Block) -> Block {
    std::mem::replace(block, Block { statements: Vec::new(), terminator: Terminator::Halt(Halt::Abort) })
}

fn skip_empty_blocks(blocks: &mut [Block], pinned: &[bool]) {
    let mut destination: Vec<Option<BlockId>> = vec![None; blocks.len()];
    for start in (0..blocks.len()).map(BlockId::new) {
        let (mut path, mut end) = (Vec::new(), start);
        while destination[end.index()].is_none() {
            // Its own destination for now, so that a cycle of empty blocks ends here.
            destination[end.index()] = Some(end);
            path.push(end);
            match &blocks[end.index()] {
                Block { statements, terminator: Terminator::Goto(next) }
                    if statements.is_empty() && !pinned[end.index()] =>
                {
                    end = *next;
                }
                _ => break,
            }
        }
        let end = destination[end.index()];
        path.into_iter().for_each(|block| destination[block.index()] = end);
    }
    for target in blocks.iter_mut().flat_map(|block| block.terminator.successors_mut()) {
        *target = destination[target.index()].unwrap_or(*target);
    }
}

fn join_straight_lines(blocks: &mut [Block], pinned: &[bool]) {
    let order = reverse_postorder(blocks);
    let mut predecessors = vec![0; blocks.len()];
    for successor in order.iter().flat_map(|block| blocks[block.index()].terminator.successors()) {
        predecessors[successor.index()] += 1;
    }
    for block in order {
        while let Terminator::Goto(next) = blocks[block.index()].terminator
            && predecessors[next.index()] == 1
            && !pinned[next.index()]
        {
            let next = take(&mut blocks[next.index()]);
            blocks[block.index()].statements.extend(next.statements);
            blocks[block.index()].terminator = next.terminator;
        }
    }
}

/// The reachable blocks; outside of loops each comes before its successors.
fn reverse_postorder(blocks: &[Block]) -> Vec<BlockId> {
    let mut seen = vec![false; blocks.len()];
    seen[Function::ENTRY.index()] = true;
    let mut order = Vec::new();
    let mut path = vec![(Function::ENTRY, blocks[Function::ENTRY.index()].terminator.successors())];
    while let Some((block, successors)) = path.last_mut() {
        match successors.pop() {
            Some(next) if std::mem::replace(&mut seen[next.index()], true) => {}
            Some(next) => path.push((next, blocks[next.index()].terminator.successors())),
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}
