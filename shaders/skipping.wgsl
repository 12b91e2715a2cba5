// Leaps over blocks that cannot matter. src/render/blocks.rs builds the maps.
//
// A leap only says where to go on. Sampling resumes on the ray's own lattice, so the picture does not change.
#define_import_path voxloupe::skipping

#import voxloupe::bindings::{frame, distance_maps, block_ranges, count_fetch}
#import voxloupe::ray::ray

// Voxels along a side of a block of the distance maps, and of the ranges.
const BLOCK = 4.0;
const RANGE_BLOCK = 8.0;
// In steps. It carries a leap over the face on which it lands.
const NUDGE = 0.004;

fn block_at(place: f32, side: f32) -> vec3<f32> {
    return floor((ray.voxel_origin + place * ray.voxel_step) / side);
}

// Where the ray leaves the cube of blocks less than `distance` from `block`.
fn leave(block: vec3<f32>, distance: f32, side: f32, place: f32) -> f32 {
    let faces = (block + select(vec3(1.0 - distance), vec3(distance), ray.voxel_step > vec3(0.0))) * side;
    let places = (faces - ray.voxel_origin) / ray.voxel_step;
    return max(min(min(places.x, places.y), places.z), place) + NUDGE;
}

// The first place from `start` on that is in a block marked in `map`; `end` or more if there is none.
fn skip_unmarked(start: f32, end: f32, map: i32) -> f32 {
    var place = start;
#ifdef SKIPPING
    let last = frame.blocks - 1;
    let map_offset = vec3(0, 0, map * frame.blocks.z);
    loop {
        let block = block_at(place, BLOCK);
        count_fetch();
        let distance = textureLoad(distance_maps, clamp(vec3<i32>(block), vec3(0), last) + map_offset, 0).r;
        if distance == 0u {
            break;
        }
        place = leave(block, f32(distance), BLOCK, place);
        if place >= end {
            break;
        }
    }
#endif
    return place;
}

// The first stretch from `start` on through a block where `sense * texel` can pass `best`.
fn skip_beaten(start: f32, end: f32, sense: f32, best: f32) -> vec2<f32> {
#ifdef SKIPPING
    let last = vec3<i32>(textureDimensions(block_ranges)) - 1;
    var stretch = vec2(start);
    loop {
        let block = block_at(stretch.y, RANGE_BLOCK);
        count_fetch();
        let range = sense * textureLoad(block_ranges, clamp(vec3<i32>(block), vec3(0), last), 0).rg;
        stretch = vec2(stretch.y, leave(block, 1.0, RANGE_BLOCK, stretch.y));
        if max(range.x, range.y) > best || stretch.x >= end {
            break;
        }
    }
    return stretch;
#else
    return vec2(start, end);
#endif
}
