// Front-to-back compositing, and its variant MIDA.
//
// Rays run in lockstep, so each kind of work has a loop of its own: leaping, sampling, and around both, shading.
#define_import_path voxloupe::compositing

#import voxloupe::bindings::frame
#import voxloupe::ray::next_place
#import voxloupe::sampling::{value_at, gradient_at}
#import voxloupe::shading::lit
#import voxloupe::skipping::skip_unmarked
#import voxloupe::transfer::{no_cursor, advance, absorb}

// A ray ends when less than this share of the light from behind gets through.
const OPAQUE = 0.01;
// Samples share one gradient until together they make up this much of the pixel.
const SHADE_WEIGHT = 0.02;
// After so many clear samples in a row, a leap is worth trying.
const PATIENCE = 4;

fn composite(span: vec2<f32>) -> vec4<f32> {
    var gathered = vec4(0.0);
    var unshaded = vec4(0.0);
    var unshaded_place = span.x;
    var transmittance = 1.0;
    var highest = 0.0;
    var place = span.x;
    var end = span.y;
    var cursor = no_cursor();
    loop {
        loop {
            let landing = skip_unmarked(place, end, 0);
            if landing >= end {
                place = end;
                break;
            }
            if floor(landing) > place {
                place = floor(landing);
                cursor = no_cursor();
            }
            var clear_samples = 0;
            loop {
                // The first sample after a leap only sets the cursor: its piece of ray has no length.
                let next = select(next_place(place, end), place, cursor.entry < 0);
                let value = value_at(next);
                let mean = advance(&cursor, 0, value);
                let piece = absorb(mean, (next - place) * frame.step);
                let visible = mean.a > 0.0 && next > place;
#ifdef MIDA
                let rise = select(0.0, max(value / f32(frame.entries - 1) - highest, 0.0), visible);
                highest += rise;
                gathered *= 1.0 - rise;
                unshaded *= 1.0 - rise;
                transmittance += rise * (1.0 - transmittance);
#endif
                unshaded += transmittance * piece;
                transmittance *= 1.0 - piece.a;
                unshaded_place = select(unshaded_place, 0.5 * (place + next), visible);
                clear_samples = select(clear_samples + 1, 0, visible);
                place = next;
#ifndef MIDA
                end = select(end, place, transmittance < OPAQUE);
#endif
                if is_due(unshaded) || place >= end || clear_samples >= PATIENCE {
                    break;
                }
            }
            if is_due(unshaded) || place >= end {
                break;
            }
        }
#ifdef SHADING
        if unshaded.a > 0.0 {
            unshaded = lit(unshaded, gradient_at(unshaded_place));
        }
#endif
        gathered += unshaded;
        unshaded = vec4(0.0);
        if place >= end {
            break;
        }
    }
    // What an ended ray would still have met is taken to look like what it did meet.
    return select(gathered, gathered / max(gathered.a, OPAQUE), transmittance < OPAQUE);
}

fn is_due(unshaded: vec4<f32>) -> bool {
#ifdef SHADING
    return unshaded.a >= SHADE_WEIGHT;
#else
    return false;
#endif
}
