// Phong's model, two-sided, with the light at the eye.
#define_import_path voxloupe::shading

#import voxloupe::ray::{ray, at_hand}

// Entries per millimetre. A fainter gradient has no direction to speak of, and counts as facing the eye.
const FLAT = 0.05;

// The cosine between the ray and the normal.
fn facing(gradient: vec3<f32>) -> f32 {
    let along = dot(gradient, ray.direction);
    return sqrt((along * along + FLAT * FLAT) / (dot(gradient, gradient) + FLAT * FLAT));
}

// The unit normal on the eye's side. Where there is no gradient, it faces the eye.
fn normal_of(gradient: vec3<f32>) -> vec3<f32> {
    return normalize(select(gradient, -gradient, dot(gradient, ray.direction) > 0.0) - 1e-3 * ray.direction);
}

fn diffuse(cosine: f32) -> f32 {
    return at_hand.phong.x + at_hand.phong.y * cosine;
}

fn highlight(cosine: f32) -> f32 {
    return at_hand.phong.z * pow(max(2.0 * cosine * cosine - 1.0, 1e-6), at_hand.phong.w);
}

// All three terms as one factor.
fn phong(cosine: f32) -> f32 {
    return diffuse(cosine) + highlight(cosine);
}

// Lights a premultiplied colour. The highlight is white.
fn lit(color: vec4<f32>, gradient: vec3<f32>) -> vec4<f32> {
    let cosine = facing(gradient);
    return vec4(min(color.rgb * diffuse(cosine) + highlight(cosine) * color.a, vec3(color.a)), color.a);
}
