// One pixel's ray. A place on it is a number of steps from where it enters the volume.
#define_import_path voxloupe::ray

#import voxloupe::bindings::{frame, mesh_depth}

// A place beyond all others.
const NEVER: f32 = 1e9;

struct Ray {
    // Patient space: place 0, and the unit direction.
    origin: vec3<f32>,
    direction: vec3<f32>,
    voxel_origin: vec3<f32>,
    voxel_step: vec3<f32>,
    steps_per_voxel: vec3<f32>,
    uvw_origin: vec3<f32>,
    uvw_step: vec3<f32>,
    eye_place: f32,
    // The places that are in the volume, and those of them in front of any mesh. Empty if x >= y.
    in_volume: vec2<f32>,
    span: vec2<f32>,
    // How far into each step its sample is taken.
    phase: f32,
}

var<private> ray: Ray;

// Keeps a direction's reciprocal finite.
fn nonzero(direction: vec3<f32>) -> vec3<f32> {
    return select(direction, vec3(1e-12), abs(direction) < vec3(1e-12));
}

// Jimenez's interleaved gradient noise. Shifting each ray's samples by it turns rings into a fine grain.
fn jitter(pixel: vec2<u32>) -> f32 {
    return fract(52.9829189 * fract(dot(vec2<f32>(pixel), vec2(0.06711056, 0.00583715))));
}

fn aim(pixel: vec2<u32>) {
    let uv = (vec2<f32>(pixel) + 0.5) / frame.rays;
    let sight = frame.forward + (2.0 * uv.x - 1.0) * frame.right + (1.0 - 2.0 * uv.y) * frame.up;
    let direction = normalize(sight);
    let eye_voxel = (frame.voxel_from_patient * vec4(frame.eye, 1.0)).xyz;
    let voxels_per_mm = nonzero((frame.voxel_from_patient * vec4(direction, 0.0)).xyz);

    // Millimetres from the eye.
    let to_low = (frame.box_low - eye_voxel) / voxels_per_mm;
    let to_high = (frame.box_high - eye_voxel) / voxels_per_mm;
    let entering = min(to_low, to_high);
    let leaving = max(to_low, to_high);
    var start = max(max(entering.x, entering.y), max(entering.z, frame.near * length(sight)));
    var end = min(min(leaving.x, leaving.y), leaving.z);
#ifdef SLAB
    let faces = (frame.slab - dot(frame.slab_normal, frame.eye)) / nonzero(vec3(dot(frame.slab_normal, direction))).x;
    start = max(start, min(faces.x, faces.y));
    end = min(end, max(faces.x, faces.y));
#endif

    let hit = start < end;
    let anchor = select(0.0, start, hit);
    ray.origin = frame.eye + anchor * direction;
    ray.direction = direction;
    ray.voxel_origin = eye_voxel + anchor * voxels_per_mm;
    ray.voxel_step = voxels_per_mm * frame.step;
    ray.steps_per_voxel = 1.0 / ray.voxel_step;
    ray.uvw_origin = (ray.voxel_origin + 0.5) / frame.volume_size;
    ray.uvw_step = ray.voxel_step / frame.volume_size;
    ray.phase = jitter(pixel);
    ray.eye_place = -anchor / frame.step;
    ray.in_volume = vec2(0.0, select(0.0, (end - start) / frame.step, hit));
    ray.span = ray.in_volume;
#ifdef MESHES
    let depth = textureLoad(mesh_depth, vec2<u32>(uv * vec2<f32>(textureDimensions(mesh_depth))), 0);
    ray.span.y = min(ray.span.y, (frame.near * length(sight) / max(depth, 1e-12) - anchor) / frame.step);
#endif
}

// The end of the step that `place` is in, or of the span if that comes first.
fn next_place(place: f32, end: f32) -> f32 {
    return min(floor(place) + 1.0, end);
}

// Where the step from `place` to `next` is sampled.
fn sample_place(place: f32, next: f32) -> f32 {
    return clamp(floor(place) + ray.phase, place, next);
}

// Four steps in a row, starting at a multiple of four, less whatever of them lies outside the span.
struct Batch {
    places: vec4<f32>,
    // Millimetres.
    lengths: vec4<f32>,
    end: f32,
}

fn batch_at(span: vec2<f32>) -> Batch {
    let steps = 4.0 * floor(0.25 * span.x) + vec4(0.0, 1.0, 2.0, 3.0);
    let starts = clamp(steps, span.xxxx, span.yyyy);
    let ends = clamp(steps + 1.0, span.xxxx, span.yyyy);
    return Batch(clamp(steps + ray.phase, starts, ends), (ends - starts) * frame.step, ends.w);
}
