// Reductions over the four lanes of a vector, which are four samples or four probes.
#define_import_path voxloupe::lanes

fn total(v: vec4<f32>) -> f32 {
    return (v.x + v.y) + (v.z + v.w);
}

fn largest(v: vec4<f32>) -> f32 {
    return max(max(v.x, v.y), max(v.z, v.w));
}

fn smallest(v: vec4<f32>) -> f32 {
    return min(min(v.x, v.y), min(v.z, v.w));
}

// 1 in the first lane that is true, and 0 in the others.
fn first_of(lanes: vec4<bool>) -> vec4<f32> {
    return vec4<f32>(vec4(lanes.x, lanes.y && !lanes.x, lanes.z && !any(lanes.xy), lanes.w && !any(lanes.xyz)));
}
