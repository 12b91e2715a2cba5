use std::collections::HashMap;

use glam::{DMat3, DVec3, UVec3, Vec3};

use super::pyramid::{Pyramid, index_in, trilinear};
use super::tree::{CELLS, Node, Splits, Tree, places};
use super::*;
use crate::scan::{Grid, Meaning, Voxels};

/// Noise, which is the hardest case: no two levels agree.
fn noise(size: UVec3, random: &mut fastrand::Rng) -> Arc<Scan> {
    let grid = Grid { size, spacing: DVec3::ONE, origin: DVec3::ZERO, direction: DMat3::IDENTITY };
    let levels = (0..size.element_product()).map(|_| random.u16(..4000)).collect();
    Arc::new(Scan::new(grid, Voxels::from_levels(levels, 1.0, 0.0), Meaning::default()))
}

fn value_in(node: Node, samples: &[u16], voxel: Vec3) -> f32 {
    let at = (voxel - node.voxels()[0].as_vec3()) / (1 << node.level) as f32;
    let first = at.as_uvec3().min(UVec3::splat(CELLS - 1));
    let corners =
        Vec::from_iter(places(first, first + 1).map(|at| f32::from(samples[index_in(UVec3::splat(SIDE), at)])));
    trilinear(corners.try_into().unwrap(), at - first.as_vec3())
}

#[test]
fn at_every_step_the_bricks_tile_the_scan_within_their_room_and_agree_wherever_they_touch() {
    let (mut random, mut changes_of_level) = (fastrand::Rng::with_seed(11), 0);
    for size in [UVec3::new(200, 90, 70), UVec3::new(1, 61, 700), UVec3::new(121, 122, 120)] {
        let (tree, scan) = (Tree::of(size), noise(size, &mut random));
        let pyramid = Pyramid::of(scan.clone(), None, &tree);
        for capacity in [1, 30, 120, 10_000] {
            let center = Vec3::new(random.f32(), random.f32(), random.f32()) * size.as_vec3();
            let plan = tree.plan(capacity, |node| -(node.voxels()[0].as_vec3().distance(center) as i32));
            let splits: Splits = plan[..random.usize(plan.len() / 2..=plan.len())].iter().copied().collect();
            let bricks = tree.bricks(&splits);
            assert!(bricks.len() <= capacity);
            let samples: HashMap<_, _> = bricks.iter().map(|&brick| (brick, pyramid.samples(brick))).collect();
            for _ in 0..300 {
                let mut voxel = Vec3::new(random.f32(), random.f32(), random.f32()) * (size - 1).as_vec3();
                let axis = random.usize(..3);
                voxel[axis] -= voxel[axis] % CELLS as f32;
                let holds = |brick: &&Brick| {
                    let [first, last] = brick.node.voxels().map(|corner| corner.as_vec3());
                    voxel.clamp(first, last) == voxel
                };
                let touching = Vec::from_iter(bricks.iter().filter(holds));
                let values = Vec::from_iter(touching.iter().map(|own| value_in(own.node, &samples[own], voxel)));
                assert!(values.iter().all(|value| (value - values[0]).abs() <= 1.0), "{values:?} in {touching:?}");
                changes_of_level += usize::from(touching[0].node.level != touching[touching.len() - 1].node.level);
            }
            for brick in bricks.iter().filter(|own| own.node.level == 0 && own.own_corners == u8::MAX) {
                let voxel = (brick.node.at * CELLS + 7).min(size - 1);
                assert_eq!(
                    value_in(brick.node, &samples[brick], voxel.as_vec3()),
                    f32::from(scan.voxels.levels()[index_in(size, voxel)])
                );
            }
        }
    }
    assert!(changes_of_level > 50, "only {changes_of_level} places lay between two levels");
}

#[test]
fn an_atlas_keeps_to_its_bytes_and_has_room_for_all_when_it_may() {
    for side in (2..600).step_by(7) {
        let voxels = UVec3::new(side, 64, 5000);
        let slots = |bytes| Atlas::slots_for(voxels, bytes, 2048).unwrap().element_product();
        assert!(slots(f64::MAX) >= Tree::of(voxels).count(0).element_product());
        assert!((700_000..=1_000_000).contains(&(slots(1e6) as usize * BRICK_BYTES)));
    }
    assert_eq!(
        [Atlas::slots_for(UVec3::splat(99), 8000.0, 2048), Atlas::slots_for(UVec3::splat(40_000), 1e9, 2048)],
        [None; 2]
    );
}
