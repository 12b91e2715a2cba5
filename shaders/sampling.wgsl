// Values and gradients on the ray.
#define_import_path voxloupe::sampling

#import voxloupe::bindings::{frame, volume, trilinear, count_fetch}
#import voxloupe::ray::ray

fn texel_at(uvw: vec3<f32>) -> f32 {
    count_fetch();
    return textureSampleLevel(volume, trilinear, uvw, 0.0).r;
}

fn entry_of(texel: f32) -> f32 {
    return texel * frame.entry_from_texel.x + frame.entry_from_texel.y;
}

fn value_at(place: f32) -> f32 {
    return entry_of(texel_at(ray.uvw_origin + place * ray.uvw_step));
}

fn values_at(places: vec4<f32>) -> vec4<f32> {
    return vec4(value_at(places.x), value_at(places.y), value_at(places.z), value_at(places.w));
}

// From texels per voxel to entries per millimetre in patient space.
fn patient_gradient(per_voxel: vec3<f32>) -> vec3<f32> {
    return (vec4(per_voxel, 0.0) * frame.voxel_from_patient).xyz * frame.entry_from_texel.x;
}

// Central differences, one voxel to each side.
fn gradient_at(place: f32) -> vec3<f32> {
    let uvw = ray.uvw_origin + place * ray.uvw_step;
    let reach = vec4(1.0 / frame.volume_size, 0.0);
    let ahead = vec3(texel_at(uvw + reach.xww), texel_at(uvw + reach.wyw), texel_at(uvw + reach.wwz));
    let behind = vec3(texel_at(uvw - reach.xww), texel_at(uvw - reach.wyw), texel_at(uvw - reach.wwz));
    return patient_gradient(0.5 * (ahead - behind));
}

// The direction alone, over a wider neighbourhood: from the corners of a tetrahedron.
fn smoothed_gradient_at(place: f32) -> vec3<f32> {
    let uvw = ray.uvw_origin + place * ray.uvw_step;
    let reach = 1.5 / frame.volume_size;
    let way = vec2(1.0, -1.0);
    let near = way.xyy * texel_at(uvw + way.xyy * reach) + way.yyx * texel_at(uvw + way.yyx * reach);
    return patient_gradient(near + way.yxy * texel_at(uvw + way.yxy * reach) + texel_at(uvw + reach));
}
