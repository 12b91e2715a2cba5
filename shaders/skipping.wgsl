// Leaps over blocks that cannot matter. src/render/blocks.rs builds the maps.
//
// A leap goes from one of the ray's own samples to a later one, so the picture does not change.
#define_import_path voxloupe::skipping

#import voxloupe::bindings::{distance_maps, extremes, nearest, count_fetch}
#import voxloupe::ray::{ray, at_hand, batch_start}

// Voxels along a side of a block.
const BLOCK = 4.0;

// The first step of the span whose sample, at `phase`, is in a block marked in `map`; past the span if there is none.
fn first_marked_step(span: vec2<f32>, phase: f32, map: i32) -> f32 {
    var index = floor(span.x);
#ifdef SKIPPING
    let rising = ray.voxel_step > vec3(0.0);
    let last = at_hand.blocks - 1.0;
    let tile = vec3(i32(rising.x) + 2 * i32(rising.y), i32(rising.z), map);
    // The ray in its octant's map, where it falls along every axis.
    let corner = vec3<f32>(tile) * at_hand.blocks;
    let origin = corner + select(ray.voxel_origin, BLOCK * (last + 1.0) - ray.voxel_origin, rising) / BLOCK;
    let fall = abs(ray.voxel_step) / BLOCK;
    let steps_per_block = abs(ray.steps_per_voxel) * BLOCK;
    loop {
        let block = clamp(floor(origin - clamp(index + phase, span.x, span.y) * fall), corner, corner + last);
        count_fetch();
        let distance = round(255.0 * textureSampleLevel(distance_maps, nearest, (block + 0.5) * at_hand.map_texel, 0.0).r);
        if distance == 0.0 {
            break;
        }
        let exits = (origin - 1.0 - block + distance) * steps_per_block;
        index = max(ceil(min(min(exits.x, exits.y), exits.z) - phase), index + 1.0);
        if index >= span.y {
            break;
        }
    }
#endif
    return index;
}

// Where to go on sampling in batches: the end of the span if nothing more can show.
fn skip_batches(span: vec2<f32>, map: i32) -> f32 {
    let index = first_marked_step(span, ray.phase, map);
    return select(max(span.x, batch_start(index)), span.y, index >= span.y);
}

// Where to go on looking for a change between two whole steps, when the blocks that can hold one are marked.
fn skip_unchanging(span: vec2<f32>, map: i32) -> f32 {
    // Neighbouring blocks share voxels, so a change between them marks one. A longer step could pass over that block.
    if any(abs(ray.voxel_step) > vec3(BLOCK)) {
        return span.x;
    }
    return max(span.x, min(first_marked_step(span, 0.0, map), ceil(span.y)) - 1.0);
}

// The next whole step, from `first` on, in a block where `sense * texel` can pass `best`.
fn skip_beaten(first: f32, end: f32, sense: f32, best: f32) -> f32 {
    var place = first;
#ifdef SKIPPING
    let origin = ray.voxel_origin / BLOCK;
    let step = ray.voxel_step / BLOCK;
    let far_side = vec3<f32>(step > vec3(0.0));
    loop {
        let block = clamp(floor(origin + place * step), vec3(0.0), at_hand.blocks - 1.0);
        count_fetch();
        // Of the block, and of the cubes of 2, 4 and 8 blocks a side that hold it.
        let is_beaten = sense * textureSampleLevel(extremes, nearest, (block + 0.5) / at_hand.blocks, 0.0) <= vec4(best);
        if !is_beaten.x {
            break;
        }
        // The largest cube that is beaten: its side, and one over that.
        let side = select(select(select(vec2(1.0), vec2(2.0, 0.5), is_beaten.y), vec2(4.0, 0.25), is_beaten.z), vec2(8.0, 0.125), is_beaten.w);
        let exits = ((floor(block * side.y) + far_side) * side.x - origin) * (ray.steps_per_voxel * BLOCK);
        place = max(ceil(min(min(exits.x, exits.y), exits.z)), place + 1.0);
        if place >= end {
            break;
        }
    }
#endif
    return place;
}
