// What the ray caster reads and writes. `Frame` mirrors `FrameUniform` in src/render/uniform.rs.
//
// Spaces: `patient` is LPS millimetres, `voxel` has whole numbers at voxel centres, and `uvw` is the texture's.
// A value is measured in entries of the transfer tables, and a place on a ray in steps.
#define_import_path voxloupe::bindings

struct Frame {
    voxel_from_patient: mat4x4<f32>,
    // Patient space. A pixel's ray is `forward + x * right + y * up`, with x and y from -1 to 1.
    eye: vec3<f32>,
    forward: vec3<f32>,
    right: vec3<f32>,
    up: vec3<f32>,
    // Millimetres along the line of sight at which Bevy's reversed depth is 1.
    near: f32,
    // Millimetres.
    step: f32,
    volume_size: vec3<f32>,
    // Voxel space.
    box_low: vec3<f32>,
    box_high: vec3<f32>,
    // Patient space: the normal, and the distances along it of the two faces.
    slab_normal: vec3<f32>,
    slab: vec2<f32>,
    // From the texture's 0..1 to entries: scale and offset.
    entry_from_texel: vec2<f32>,
    entries: i32,
    // Every value below the first, or above the second, looks the same.
    varying_entries: vec2<f32>,
    iso_entry: f32,
    iso_color: vec3<f32>,
    blocks: vec3<i32>,
    // Ambient, diffuse, specular, shininess.
    phong: vec4<f32>,
    // Rays across and down the whole picture, and the first and last of them that this pass casts.
    rays: vec2<f32>,
    first_ray: vec2<u32>,
    last_ray: vec2<u32>,
}

@group(0) @binding(0) var<uniform> frame: Frame;
@group(0) @binding(1) var volume: texture_3d<f32>;
@group(0) @binding(2) var trilinear: sampler;
@group(0) @binding(3) var transfer_tables: texture_2d<f32>;
@group(0) @binding(4) var distance_maps: texture_3d<u32>;
@group(0) @binding(5) var block_ranges: texture_3d<f32>;
@group(0) @binding(6) var mesh_depth: texture_depth_2d;
@group(0) @binding(7) var picture: texture_storage_2d<rgba16float, write>;
@group(0) @binding(8) var<storage, read_write> fetches_by_row: array<atomic<u32>>;

var<private> fetches: u32;

// Call once for every read of a 3D texture.
fn count_fetch() {
#ifdef COUNT_FETCHES
    fetches += 1u;
#endif
}
