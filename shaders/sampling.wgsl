// Values and gradients on the ray.
#define_import_path voxloupe::sampling

#import voxloupe::bindings::{frame, volume, trilinear, count_fetch}
#import voxloupe::bricks::{in_atlas, stride_at}
#import voxloupe::ray::{ray, at_hand}

fn linear_at(uvw: vec3<f32>) -> f32 {
    count_fetch();
#ifdef BRICKS
    return textureSampleLevel(volume, trilinear, in_atlas(uvw), 0.0).r;
#else
    return textureSampleLevel(volume, trilinear, uvw, 0.0).r;
#endif
}

// The side of a voxel as it is held here, in `uvw`.
fn cell_at(uvw: vec3<f32>) -> vec3<f32> {
#ifdef BRICKS
    return stride_at(uvw) / at_hand.voxels;
#else
    return 1.0 / at_hand.voxels;
#endif
}

// A cubic B-spline over 64 voxels, from eight linear reads, after Sigg and Hadwiger.
fn cubic_at(uvw: vec3<f32>) -> f32 {
    let voxel = uvw * at_hand.voxels - 0.5;
    let t = fract(voxel);
    let s = 1.0 - t;
    let near = (4.0 + t * t * (3.0 * t - 6.0)) / 6.0;
    let far = t * t * t / 6.0;
    let low_weight = s * s * s / 6.0 + near;
    let low = (floor(voxel) - 0.5 + near / low_weight) / at_hand.voxels;
    let high = (floor(voxel) + 1.5 + far / (1.0 - low_weight)) / at_hand.voxels;
    let front = mix(vec2(linear_at(vec3(high.xy, low.z)), linear_at(vec3(high.x, low.yz))), vec2(linear_at(vec3(low.x, high.y, low.z)), linear_at(low)), low_weight.x);
    let back = mix(vec2(linear_at(high), linear_at(vec3(high.x, low.y, high.z))), vec2(linear_at(vec3(low.x, high.yz)), linear_at(vec3(low.xy, high.z))), low_weight.x);
    let rows = mix(back, front, low_weight.z);
    return mix(rows.x, rows.y, low_weight.y);
}

fn texel_at(uvw: vec3<f32>) -> f32 {
#ifdef CUBIC
    return cubic_at(uvw);
#else
    return linear_at(uvw);
#endif
}

fn entry_of(texel: f32) -> f32 {
    return texel * at_hand.entry_from_texel.x + at_hand.entry_from_texel.y;
}

fn value_at(place: f32) -> f32 {
    return entry_of(texel_at(ray.uvw_origin + place * ray.uvw_step));
}

fn values_at(places: vec4<f32>) -> vec4<f32> {
    return vec4(value_at(places.x), value_at(places.y), value_at(places.z), value_at(places.w));
}

// From a difference over one `cell` to that over one unit of voxel space, which only bricks tell apart.
fn over_a_voxel(difference: vec3<f32>, cell: vec3<f32>) -> vec3<f32> {
#ifdef BRICKS
    return difference / (cell * frame.volume_size);
#else
    return difference;
#endif
}

// From texels per voxel to entries per millimetre in patient space.
fn patient_gradient(per_voxel: vec3<f32>) -> vec3<f32> {
    return per_voxel * at_hand.voxel_from_patient * at_hand.entry_from_texel.x;
}

// Central differences, one voxel to each side.
fn gradient_at(place: f32) -> vec3<f32> {
    let uvw = ray.uvw_origin + place * ray.uvw_step;
    let reach = vec4(cell_at(uvw), 0.0);
    let ahead = vec3(texel_at(uvw + reach.xww), texel_at(uvw + reach.wyw), texel_at(uvw + reach.wwz));
    let behind = vec3(texel_at(uvw - reach.xww), texel_at(uvw - reach.wyw), texel_at(uvw - reach.wwz));
    return patient_gradient(over_a_voxel(0.5 * (ahead - behind), reach.xyz));
}

// The direction alone, over a wider neighbourhood: from the corners of a tetrahedron.
fn smoothed_gradient_at(place: f32) -> vec3<f32> {
    let uvw = ray.uvw_origin + place * ray.uvw_step;
    let reach = 1.5 * cell_at(uvw);
    let way = vec2(1.0, -1.0);
    let near = way.xyy * linear_at(uvw + way.xyy * reach) + way.yyx * linear_at(uvw + way.yyx * reach);
    return patient_gradient(over_a_voxel(near + way.yxy * linear_at(uvw + way.yxy * reach) + linear_at(uvw + reach), reach));
}
