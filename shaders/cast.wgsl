// Casts one ray for each pixel of the picture, and stores its premultiplied colour and its opacity.

#import voxloupe::bindings::{frame, picture, fetches, fetches_by_row}
#import voxloupe::compositing::{composite, plain_look}
#import voxloupe::isosurface::isosurface
#import voxloupe::projection::{project_extreme, project_average}
#import voxloupe::ray::{ray, aim}
#import voxloupe::slice::over_slice
#ifdef STRETCHES
#import voxloupe::stretches::{survey_ray, drawn_span, composite_stretches}
#endif

// Z-order within an 8×8 group, so that rays in lockstep are neighbours and do like work.
fn pixel_in_group(lane: u32) -> vec2<u32> {
    let bits = vec2(lane, lane >> 1u);
    return (bits & vec2(1u)) | ((bits >> vec2(1u)) & vec2(2u)) | ((bits >> vec2(2u)) & vec2(4u));
}

fn is_in(zone: vec4<f32>, pixel: vec2<u32>) -> bool {
    return length(((vec2<f32>(pixel) + 0.5) / frame.rays - zone.xy) * zone.zw) <= 1.0;
}

fn is_wanted(pixel: vec2<u32>) -> bool {
    var wanted = all(pixel <= frame.last_ray);
#ifdef ZONES
    wanted = wanted && is_in(frame.within, pixel) && !is_in(frame.except[0], pixel) && !is_in(frame.except[1], pixel);
#endif
    return wanted;
}

fn trace(span: vec2<f32>) -> vec4<f32> {
#ifdef MIP
    return project_extreme(span, 1.0);
#else ifdef MINIP
    return project_extreme(span, -1.0);
#else ifdef AVERAGE
    return project_average(span);
#else ifdef ISOSURFACE
    return isosurface(span);
#else
    return composite(span, plain_look(), 1.0).color;
#endif
}

// For scenes with probes or peeling.
#ifdef STRETCHES
fn trace_stretches() -> vec4<f32> {
    var color = vec4(0.0);
    if survey_ray() {
#ifdef BLENDS
        color = composite_stretches();
#else
        let span = drawn_span();
        if span.x < span.y {
            color = trace(span);
        }
#endif
    }
    return color;
}
#endif

@compute @workgroup_size(64)
fn cast_rays(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let pixel = frame.first_ray + group.xy * 8u + pixel_in_group(lane);
    if !is_wanted(pixel) {
        return;
    }
    aim(pixel);
    var color = vec4(0.0);
    if ray.span.x < ray.span.y {
#ifdef STRETCHES
        color = trace_stretches();
#else
        color = trace(ray.span);
#endif
    }
#ifdef SLICE
    color = over_slice(color);
#endif
    textureStore(picture, pixel, color);
#ifdef COUNT_FETCHES
    atomicAdd(&fetches_by_row[pixel.y], fetches);
#endif
}
