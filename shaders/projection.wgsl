// Modes that reduce a ray to one value and colour that: MIP, MinIP and the average.
#define_import_path voxloupe::projection

#import voxloupe::bindings::frame
#import voxloupe::ray::{ray, next_place}
#import voxloupe::sampling::{texel_at, entry_of, value_at}
#import voxloupe::skipping::skip_beaten
#import voxloupe::transfer::{classify, absorb, steepness_at}
#import voxloupe::visibility::{count, FIRST}

fn colored(value: f32, steepness: f32) -> vec4<f32> {
    let color = absorb(classify(0, value, steepness), 1.0);
    count(FIRST, value, color.a);
    return color;
}

fn signed_texel(place: f32, sense: f32) -> f32 {
    return sense * texel_at(ray.uvw_origin + place * ray.uvw_step);
}

// The greatest value for a `sense` of 1, the least for -1. Samples are at whole steps and both ends, as in VTK.
fn project_extreme(span: vec2<f32>, sense: f32) -> vec4<f32> {
    // Values outside the varying range look like its ends, so they need not be told apart.
    let varying_texels = sense * (frame.varying_entries - frame.entry_from_texel.y) / frame.entry_from_texel.x;
    let enough = max(varying_texels.x, varying_texels.y);
    let ends = vec2(signed_texel(span.x, sense), signed_texel(span.y, sense));
    var best = max(min(varying_texels.x, varying_texels.y), max(ends.x, ends.y));
    var best_place = select(span.x, span.y, ends.y > ends.x);
    var place = ceil(span.x);
    loop {
        let run = skip_beaten(place, span.y, sense, best);
        for (place = run.x; place < min(run.y, span.y); place += 1.0) {
            let texel = signed_texel(place, sense);
#ifdef EDGES
            best_place = select(best_place, place, texel > best);
#endif
            best = max(best, texel);
        }
        if place >= span.y || best >= enough {
            break;
        }
    }
    return colored(entry_of(sense * best), steepness_at(best_place));
}

fn project_average(span: vec2<f32>) -> vec4<f32> {
    // Of the value and of the steepness.
    var sum = vec2(0.0);
    // The exit is at the top: with one at the end, Mesa 22's software driver adds the last step twice.
    for (var place = span.x; place < span.y; place = next_place(place, span.y)) {
        let length = next_place(place, span.y) - place;
        sum += vec2(value_at(place + 0.5 * length), steepness_at(place + 0.5 * length)) * length;
    }
    let mean = sum / (span.y - span.x);
    return colored(mean.x, mean.y);
}
