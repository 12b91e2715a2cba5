// Modes that reduce a ray to one value and colour that: MIP, MinIP and the average.
#define_import_path voxloupe::projection

#import voxloupe::bindings::frame
#import voxloupe::ray::{ray, next_place}
#import voxloupe::sampling::{texel_at, entry_of, value_at}
#import voxloupe::skipping::skip_beaten
#import voxloupe::transfer::{classify, absorb}

fn signed_texel(place: f32, sense: f32) -> f32 {
    return sense * texel_at(ray.uvw_origin + place * ray.uvw_step);
}

// The greatest value for a `sense` of 1, the least for -1. Samples are at whole steps and both ends, as in VTK.
fn project_extreme(span: vec2<f32>, sense: f32) -> vec4<f32> {
    // Values outside the varying range look like its ends, so they need not be told apart.
    let varying_texels = sense * (frame.varying_entries - frame.entry_from_texel.y) / frame.entry_from_texel.x;
    let enough = max(varying_texels.x, varying_texels.y);
    var best = max(min(varying_texels.x, varying_texels.y), max(signed_texel(span.x, sense), signed_texel(span.y, sense)));
    var place = ceil(span.x);
    loop {
        let run = skip_beaten(place, span.y, sense, best);
        for (place = run.x; place < min(run.y, span.y); place += 1.0) {
            best = max(best, signed_texel(place, sense));
        }
        if place >= span.y || best >= enough {
            break;
        }
    }
    return absorb(classify(0, entry_of(sense * best)), 1.0);
}

fn project_average(span: vec2<f32>) -> vec4<f32> {
    var sum = 0.0;
    var place = span.x;
    loop {
        let next = next_place(place, span.y);
        sum += value_at(0.5 * (place + next)) * (next - place);
        place = next;
        if place >= span.y {
            break;
        }
    }
    return absorb(classify(0, sum / (span.y - span.x)), 1.0);
}
