//! Which node to decide next: the one that recent conflicts have involved most.

/// By so much each conflict counts more than the one before.
const GROWTH: f64 = 1.0 / 0.93;
const RESCALE_AT: f64 = 1e100;
const ABSENT: u32 = u32::MAX;

/// A binary heap of nodes whose activities can rise while they are in it.
pub struct Order {
    activities: Vec<f64>,
    increment: f64,
    heap: Vec<u32>,
    positions: Vec<u32>,
}

impl Default for Order {
    fn default() -> Self {
        Self { activities: Vec::new(), increment: 1.0, heap: Vec::new(), positions: Vec::new() }
    }
}

impl Order {
    pub fn grow(&mut self, nodes: usize) {
        self.activities.resize(nodes, 0.0);
        self.positions.resize(nodes, ABSENT);
    }

    pub fn clear(&mut self) {
        self.heap.drain(..).for_each(|node| self.positions[node as usize] = ABSENT);
    }

    pub fn insert(&mut self, node: usize) {
        if self.positions[node] == ABSENT {
            self.heap.push(node as u32);
            self.lift(self.heap.len() - 1, node as u32);
        }
    }

    pub fn pop(&mut self) -> Option<usize> {
        let (first, last) = (*self.heap.first()?, self.heap.pop()?);
        self.positions[first as usize] = ABSENT;
        if first != last {
            self.sink(last);
        }
        Some(first as usize)
    }

    pub fn bump(&mut self, node: usize) {
        self.activities[node] += self.increment;
        if self.positions[node] != ABSENT {
            self.lift(self.positions[node] as usize, node as u32);
        }
    }

    pub fn decay(&mut self) {
        self.increment *= GROWTH;
        if self.increment > RESCALE_AT {
            self.increment /= RESCALE_AT;
            self.activities.iter_mut().for_each(|activity| *activity /= RESCALE_AT);
        }
    }

    /// Among equals the earlier node goes first, as its value settles later ones.
    fn precedes(&self, a: u32, b: u32) -> bool {
        let (first, second) = (self.activities[a as usize], self.activities[b as usize]);
        first > second || first == second && a < b
    }

    fn place(&mut self, position: usize, node: u32) {
        self.heap[position] = node;
        self.positions[node as usize] = position as u32;
    }

    fn lift(&mut self, mut position: usize, node: u32) {
        while position > 0 && self.precedes(node, self.heap[(position - 1) / 2]) {
            self.place(position, self.heap[(position - 1) / 2]);
            position = (position - 1) / 2;
        }
        self.place(position, node);
    }

    fn sink(&mut self, node: u32) {
        let mut position = 0;
        loop {
            let mut child = 2 * position + 1;
            if child + 1 < self.heap.len() && self.precedes(self.heap[child + 1], self.heap[child]) {
                child += 1;
            }
            if child >= self.heap.len() || !self.precedes(self.heap[child], node) {
                return self.place(position, node);
            }
            self.place(position, self.heap[child]);
            position = child;
        }
    }
}
