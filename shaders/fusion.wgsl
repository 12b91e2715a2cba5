// The second volume: its samples among the first's, and a picture of it alone.
#define_import_path voxloupe::fusion

#import voxloupe::bindings::{frame, second_volume, trilinear, count_fetch}
#import voxloupe::ray::ray
#import voxloupe::shading::lit
#import voxloupe::skipping::first_marked_step
#import voxloupe::transfer::{entry_at, absorb}
#import voxloupe::visibility::{count, SECOND}

// Of its window, the share at which the second has become opaque on a slice or a MIP.
const SOLID_FROM = 0.25;

fn second_texel(uvw: vec3<f32>) -> f32 {
    count_fetch();
    return textureSampleLevel(second_volume, trilinear, uvw, 0.0).r;
}

fn second_value_at(place: f32) -> f32 {
    return second_texel(ray.second_origin + place * ray.second_step) * frame.second.entry_from_texel.x + frame.second.entry_from_texel.y;
}

// 1 for the places that are in a span.
fn within(span: vec2<f32>, places: vec4<f32>) -> vec4<f32> {
    return vec4<f32>(min(places - span.x, span.y - places) >= vec4(0.0));
}

fn second_tissue(value: f32, place: f32) -> vec4<f32> {
    let tissue = entry_at(frame.second.first_entry + i32(clamp(value + 0.5, 0.0, f32(frame.second.entries - 1))));
    return vec4(tissue.rgb, tissue.a * frame.second.density * within(ray.in_second, vec4(place)).x);
}

fn second_gradient_at(place: f32) -> vec3<f32> {
    let uvw = ray.second_origin + place * ray.second_step;
    let reach = vec4(1.0 / frame.second.size, 0.0);
    let ahead = vec3(second_texel(uvw + reach.xww), second_texel(uvw + reach.wyw), second_texel(uvw + reach.wwz));
    let behind = vec3(second_texel(uvw - reach.xww), second_texel(uvw - reach.wyw), second_texel(uvw - reach.wwz));
    return (vec4(0.5 * (ahead - behind), 0.0) * frame.second.voxel_from_patient).xyz * frame.second.entry_from_texel.x;
}

// The second's part of a sample that both share: its share of the extinction, and its colour times that.
fn second_part(first: vec4<f32>, second: vec4<f32>) -> vec4<f32> {
    return vec4(second.rgb, 1.0) * (second.a / max(first.a + second.a, 1e-12));
}

fn mixed(first: vec4<f32>, second: vec4<f32>, part: vec4<f32>) -> vec4<f32> {
    return vec4(first.rgb * (1.0 - part.a) + part.rgb, first.a + second.a);
}

// Premultiplied, as its window and colour map show it.
fn windowed(texel: f32) -> vec4<f32> {
    let shade = saturate((texel - frame.second.shade_from_texel.x) * frame.second.shade_from_texel.y);
    let shares = saturate(4.0 * shade - vec4(0.0, 1.0, 2.0, 3.0));
    let low = mix(mix(frame.second.colors[0], frame.second.colors[1], shares.x), frame.second.colors[2], shares.y);
    return mix(mix(low, frame.second.colors[3], shares.z), frame.second.colors[4], shares.w) * saturate(shade / SOLID_FROM);
}

fn with_overlay(color: vec4<f32>, point: vec3<f32>) -> vec4<f32> {
    let voxel = (frame.second.voxel_from_patient * vec4(point, 1.0)).xyz;
    let is_inside = all(abs(clamp(voxel, frame.second.box_low, frame.second.box_high) - voxel) <= vec3(1e-3));
    let own = windowed(second_texel((voxel + 0.5) / frame.second.size)) * select(0.0, frame.second.overlay, is_inside);
    return own + (1.0 - own.a) * color;
}

// Alone, it is sampled only every few steps, as its own voxels need. This is the next such step where it can show.
fn next_stride(place: f32, end: f32) -> f32 {
    let shift = floor(ray.phase * frame.second.stride);
    let marked = first_marked_step(vec2(place, end), 0.5, frame.second.map);
    return ceil((marked - shift) / frame.second.stride) * frame.second.stride + shift;
}

fn trace_second(whole: vec2<f32>) -> vec4<f32> {
    let span = vec2(ceil(max(whole.x, ray.in_second.x)), floor(min(whole.y, ray.in_second.y)));
    var color = vec4(0.0);
    var greatest = 0.0;
    var place = span.x;
    loop {
        place = next_stride(place, span.y);
        if place >= span.y || color.a > 0.995 {
            break;
        }
#ifdef SECOND_MIP
        greatest = max(greatest, second_texel(ray.second_origin + (place + 0.5) * ray.second_step));
#else
        let value = second_value_at(place + 0.5);
        var piece = absorb(second_tissue(value, place + 0.5), frame.second.stride * ray.step);
#ifdef SHADING
        piece = lit(piece, second_gradient_at(place + 0.5));
#endif
        count(SECOND, value, (1.0 - color.a) * piece.a * frame.second.strength);
        color += (1.0 - color.a) * piece;
#endif
        place += frame.second.stride;
        if place >= span.y {
            break;
        }
    }
#ifdef SECOND_MIP
    color = windowed(greatest) * f32(greatest > 0.0);
    count(SECOND, greatest * frame.second.entry_from_texel.x + frame.second.entry_from_texel.y, color.a * frame.second.strength);
#endif
    return color * frame.second.strength;
}
