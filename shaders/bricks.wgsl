// Where a place of the scan is in the atlas of bricks. src/render/bricks/ fills it.
#define_import_path voxloupe::bricks

#import voxloupe::bindings::{frame, volume, pages, nearest, trilinear, count_fetch}

// Along the side of a brick, and of a page in voxels.
const CELLS = 15.0;

fn voxel_at(uvw: vec3<f32>) -> vec3<f32> {
    return clamp(uvw * frame.voxels - 0.5, vec3(0.0), frame.last_voxel);
}

fn in_atlas(uvw: vec3<f32>) -> vec3<f32> {
    let voxel = voxel_at(uvw);
    let all_pages = vec3<f32>(textureDimensions(pages));
    let page = min(floor(voxel / CELLS), all_pages - 1.0);
    count_fetch();
    // The brick's slot, and its level.
    let entry = round(255.0 * textureSampleLevel(pages, nearest, (page + 0.5) / all_pages, 0.0));
    let cells_per_voxel = 1.0 / f32(1u << u32(entry.w));
    let in_brick = clamp(voxel * cells_per_voxel - floor(page * cells_per_voxel) * CELLS, vec3(0.0), vec3(CELLS));
    return (entry.xyz * (CELLS + 1.0) + in_brick + 0.5) / vec3<f32>(textureDimensions(volume));
}

// The voxels in a cell. It changes smoothly from level to level, so that shading has no seams either.
fn stride_at(uvw: vec3<f32>) -> f32 {
    count_fetch();
    return exp2(255.0 * textureSampleLevel(pages, trilinear, voxel_at(uvw) / (CELLS * vec3<f32>(textureDimensions(pages))), 0.0).w);
}
