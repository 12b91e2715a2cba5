// Modes that reduce a ray to one value and colour that: MIP, MinIP and the average.
#define_import_path voxloupe::projection

#import voxloupe::bindings::frame
#import voxloupe::lanes::{largest, first_of}
#import voxloupe::ray::{ray, next_place}
#import voxloupe::sampling::{texel_at, entry_of, value_at}
#import voxloupe::skipping::skip_beaten
#import voxloupe::transfer::{classify, absorb, steepness_at}
#import voxloupe::visibility::{count, FIRST}

const LANES = vec4(0.0, 1.0, 2.0, 3.0);
const FOURS = 2;

fn colored(value: f32, steepness: f32) -> vec4<f32> {
    let color = absorb(classify(0, value, steepness), 1.0);
    count(FIRST, value, color.a);
    return color;
}

fn signed_texel(place: f32, sense: f32) -> f32 {
    return sense * texel_at(ray.uvw_origin + place * ray.uvw_step);
}

// `best` is a signed texel and its place.
fn with_four(best: vec2<f32>, places: vec4<f32>, sense: f32) -> vec2<f32> {
    let texels = vec4(signed_texel(places.x, sense), signed_texel(places.y, sense), signed_texel(places.z, sense), signed_texel(places.w, sense));
    let greatest = largest(texels);
    return select(best, vec2(greatest, dot(places, first_of(texels == vec4(greatest)))), greatest > best.x);
}

// The greatest value for a `sense` of 1, the least for -1. Samples are at whole steps and both ends, as in VTK.
fn project_extreme(span: vec2<f32>, sense: f32) -> vec4<f32> {
    // Values outside the varying range look like its ends, so they need not be told apart.
    let varying_texels = sense * (frame.varying_entries - frame.entry_from_texel.y) / frame.entry_from_texel.x;
    let enough = max(varying_texels.x, varying_texels.y);
    let ends = vec2(signed_texel(span.x, sense), signed_texel(span.y, sense));
    var best = vec2(max(min(varying_texels.x, varying_texels.y), max(ends.x, ends.y)), select(span.x, span.y, ends.y > ends.x));
    // The first place of a run of samples, and their gap. A run over the whole ray sets a mark that most blocks cannot reach.
    let gap = (span.y - span.x) / f32(4 * FOURS);
    var run = vec2(span.x + 0.5 * gap, gap);
    var place = ceil(span.x);
    loop {
        // Many at a time, since each leap keeps a ray's neighbours waiting.
        for (var four = 0; four < FOURS; four += 1) {
            best = with_four(best, clamp(round(run.x + run.y * (4.0 * f32(four) + LANES)), span.xxxx, span.yyyy), sense);
        }
        if place >= span.y || best.x >= enough {
            break;
        }
        run = vec2(skip_beaten(place, span.y, sense, best.x), 1.0);
        if run.x >= span.y {
            break;
        }
        place = run.x + f32(4 * FOURS);
    }
    return colored(entry_of(sense * best.x), steepness_at(best.y));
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
