// Shadows and ambient occlusion, from the volume that src/scene/light.rs makes.
#define_import_path voxloupe::light

#import voxloupe::bindings::{frame, light_volume, trilinear, count_fetch}
#import voxloupe::ray::ray
#import voxloupe::shading::normal_of

fn light_at(place: f32, gradient: vec3<f32>) -> f32 {
#ifdef LIGHT
    // Partly toward the eye, which is the way out where there is no surface to speak of.
    let outward = normal_of(gradient);
    let point = ray.origin + place * ray.step * ray.direction + frame.light.lift * (0.7 * outward - 0.3 * ray.direction);
    count_fetch();
    let light = textureSampleLevel(light_volume, trilinear, point * frame.light.scale + frame.light.shift, 0.0).r;
    return select(light * frame.light.brightest, 1.0, frame.light.brightest == 0.0);
#else
    return 1.0;
#endif
}

// For a premultiplied colour.
fn in_light(color: vec4<f32>, place: f32, gradient: vec3<f32>) -> vec4<f32> {
#ifdef LIGHT
    return vec4(min(color.rgb * light_at(place, gradient), vec3(color.a)), color.a);
#else
    return color;
#endif
}
