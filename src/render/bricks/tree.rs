//! Which bricks a scan is drawn from: the leaves of an octree in which neighbours differ by at most one level.

use std::collections::{BinaryHeap, HashSet};

use glam::{IVec3, UVec3};

/// Along a brick's side. Neighbours share a face, so it has one more sample. `shaders/bricks.wgsl` must agree.
pub const CELLS: u32 = 15;

/// At level 0 its cells are voxels, and each level doubles them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub level: u32,
    pub at: UVec3,
}

/// A leaf, with all that its samples depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Brick {
    pub node: Node,
    /// A bit for each corner that touches no coarser brick. Toward the others it fades into the next level.
    pub own_corners: u8,
}

pub type Splits = HashSet<Node>;

pub struct Tree {
    pub voxels: UVec3,
    pub top: u32,
}

/// With x running fastest.
pub fn places(first: UVec3, last: UVec3) -> impl Iterator<Item = UVec3> {
    let rows = (first.z..=last.z).flat_map(move |z| (first.y..=last.y).map(move |y| (y, z)));
    rows.flat_map(move |(y, z)| (first.x..=last.x).map(move |x| UVec3::new(x, y, z)))
}

impl Node {
    /// Its first and last voxel, which may lie beyond the scan.
    pub fn voxels(self) -> [UVec3; 2] {
        [self.at, self.at + 1].map(|corner| (corner * CELLS) << self.level)
    }
}

impl Tree {
    pub fn of(voxels: UVec3) -> Self {
        Self { voxels, top: (voxels.max_element() - 1).div_ceil(CELLS).next_power_of_two().ilog2() }
    }

    pub fn count(&self, level: u32) -> UVec3 {
        self.voxels.map(|side| (side - 1).div_ceil(CELLS).div_ceil(1 << level).max(1))
    }

    fn root(&self) -> Node {
        Node { level: self.top, at: UVec3::ZERO }
    }

    pub fn children(&self, node: Node) -> impl Iterator<Item = Node> + use<> {
        let level = node.level - 1;
        places(2 * node.at, (2 * node.at + 1).min(self.count(level) - 1)).map(move |at| Node { level, at })
    }

    /// Adds the split of `node` to `order`, after those that it needs: all its neighbours must exist.
    fn add_split(&self, node: Node, splits: &mut Splits, order: &mut Vec<Node>) {
        if node.level <= self.top && splits.insert(node) {
            let last = (node.at + 1).min(self.count(node.level) - 1);
            for at in places(node.at.saturating_sub(UVec3::ONE) / 2, last / 2) {
                self.add_split(Node { level: node.level + 1, at }, splits, order);
            }
            order.push(node);
        }
    }

    /// The most urgent splits that leave at most `capacity` bricks. Each start of the list is a sound tree too.
    pub fn plan<U: Ord>(&self, capacity: usize, urgency: impl Fn(Node) -> U) -> Vec<Node> {
        let candidate = |node: Node| (node.level > 0).then(|| (urgency(node), node.level, node.at.to_array()));
        let mut candidates = BinaryHeap::from_iter(candidate(self.root()));
        let (mut splits, mut order, mut bricks) = (Splits::new(), Vec::new(), 1);
        while let Some((_, level, at)) = candidates.pop() {
            let before = order.len();
            self.add_split(Node { level, at: at.into() }, &mut splits, &mut order);
            let children = Vec::from_iter(order[before..].iter().flat_map(|&node| self.children(node)));
            bricks += children.len() - (order.len() - before);
            if bricks > capacity {
                order.truncate(before);
                break;
            }
            candidates.extend(children.into_iter().filter_map(candidate));
        }
        order
    }

    pub fn bricks(&self, splits: &Splits) -> Vec<Brick> {
        let (mut bricks, mut open) = (Vec::new(), vec![self.root()]);
        while let Some(node) = open.pop() {
            if splits.contains(&node) {
                open.extend(self.children(node));
            } else {
                bricks.push(Brick { node, own_corners: self.own_corners(node, splits) });
            }
        }
        bricks
    }

    fn own_corners(&self, Node { level, at }: Node, splits: &Splits) -> u8 {
        let last = self.count(level).as_ivec3() - 1;
        let is_own = |corner: UVec3| {
            let [first, last] =
                [-1, 0].map(|shift| ((at + corner).as_ivec3() + shift).clamp(IVec3::ZERO, last).as_uvec3());
            level == self.top || places(first / 2, last / 2).all(|at| splits.contains(&Node { level: level + 1, at }))
        };
        places(UVec3::ZERO, UVec3::ONE).zip(0..).map(|(corner, bit)| u8::from(is_own(corner)) << bit).sum()
    }
}
