// Leaps over blocks that cannot matter. src/render/blocks.rs builds the maps.
//
// A leap goes from one of the ray's own samples to a later one, so the picture does not change.
#define_import_path voxloupe::skipping

#import voxloupe::bindings::{frame, distance_maps, block_ranges, count_fetch}
#import voxloupe::ray::ray

// Voxels along a side of a block of the distance maps, and of the ranges.
const BLOCK = 4.0;
const RANGE_BLOCK = 8.0;

fn block_at(place: f32, side: f32, last: vec3<f32>) -> vec3<f32> {
    return clamp(floor((ray.voxel_origin + place * ray.voxel_step) * (1.0 / side)), vec3(0.0), last);
}

// Where the ray leaves the cube of `distance` blocks that starts at `block`.
fn leave(block: vec3<f32>, distance: f32, side: f32) -> f32 {
    let faces = (block + select(vec3(1.0 - distance), vec3(distance), ray.voxel_step > vec3(0.0))) * side;
    let places = (faces - ray.voxel_origin) * ray.steps_per_voxel;
    return min(min(places.x, places.y), places.z);
}

// The first step of the span whose sample, at `phase`, is in a block marked in `map`; past the span if there is none.
fn first_marked_step(span: vec2<f32>, phase: f32, map: i32) -> f32 {
    var index = floor(span.x);
#ifdef SKIPPING
    let rising = ray.voxel_step > vec3(0.0);
    let last = vec3<f32>(frame.blocks - 1);
    let tile = vec3(i32(rising.x) + 2 * i32(rising.y), i32(rising.z), map);
    let first_texel = vec3<f32>(tile * frame.blocks) + select(vec3(0.0), last, rising);
    let mirror = select(vec3(1.0), vec3(-1.0), rising);
    loop {
        let block = block_at(clamp(index + phase, span.x, span.y), BLOCK, last);
        count_fetch();
        let distance = textureLoad(distance_maps, vec3<i32>(first_texel + mirror * block), 0).r;
        if distance == 0u {
            break;
        }
        index = max(ceil(leave(block, f32(distance), BLOCK) - phase), index + 1.0);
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
    return select(max(span.x, 4.0 * floor(0.25 * index)), span.y, index >= span.y);
}

// Where to go on looking for a change between two whole steps, when the blocks that can hold one are marked.
fn skip_unchanging(span: vec2<f32>, map: i32) -> f32 {
    // Neighbouring blocks share voxels, so a change between them marks one. A longer step could pass over that block.
    if any(abs(ray.voxel_step) > vec3(BLOCK)) {
        return span.x;
    }
    return max(span.x, min(first_marked_step(span, 0.0, map), ceil(span.y)) - 1.0);
}

// The next run of whole steps, from `first` on, in a block where `sense * texel` can pass `best`.
fn skip_beaten(first: f32, end: f32, sense: f32, best: f32) -> vec2<f32> {
#ifdef SKIPPING
    let last = vec3<f32>(textureDimensions(block_ranges)) - 1.0;
    var run = vec2(first);
    loop {
        let block = block_at(run.y, RANGE_BLOCK, last);
        count_fetch();
        let range = sense * textureLoad(block_ranges, vec3<i32>(block), 0).rg;
        run = vec2(run.y, max(ceil(leave(block, 1.0, RANGE_BLOCK)), run.y + 1.0));
        if max(range.x, range.y) > best || run.x >= end {
            break;
        }
    }
    return run;
#else
    return vec2(first, end);
#endif
}
