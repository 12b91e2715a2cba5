// Cuts a ray where probes and peeling change how it is drawn, and composites the stretches in turn.
#define_import_path voxloupe::stretches

#import voxloupe::bindings::frame
#import voxloupe::compositing::{Light, Look, plain_look, composite}
#import voxloupe::focus::composite_in_probes
#import voxloupe::lanes::{largest, smallest}
#import voxloupe::peel::{UNPEELED, find_crossing}
#import voxloupe::probe::{meeting, meet_probes, inside_probes, before_probes, behind_probes, fade_ends}
#import voxloupe::ray::{ray, NEVER, in_first}

// The strength of tissue just behind a probe. From there it falls to nothing, with the square of the distance left.
const FADE_START = 0.4;

struct Stretch {
    span: vec2<f32>,
    // How much of it is drawn.
    share: f32,
    look: Look,
    // 1 in the lanes of the probes that it is in.
    inside: vec4<f32>,
}

var<private> crossing: f32;

// Finds the probes and the crossing. False if the ray is hidden.
fn survey_ray() -> bool {
    crossing = UNPEELED;
#ifdef PROBES
    meet_probes();
#endif
#ifdef PEEL
    // The search goes on behind meshes, so that a hand in the volume does not change which layer is last.
    var span = in_first(ray.in_volume);
#ifdef PEEL_IN_PROBE
    span = vec2(max(span.x, dot(frame.peel.probe, meeting.enter)), min(span.y, dot(frame.peel.probe, meeting.leave)));
#endif
    if span.x < span.y {
        crossing = find_crossing(span);
        return crossing != UNPEELED || frame.peel.hide == 0u;
    }
#endif
    return true;
}

fn next_of(boundaries: vec4<f32>, place: f32) -> f32 {
    return smallest(select(vec4(NEVER), boundaries, boundaries > vec4(place)));
}

#ifdef PROBES
// Ends the stretch at the next boundary of a probe, and applies the probes that it is in, before or behind.
fn among_probes(whole: Stretch) -> Stretch {
    var stretch = whole;
    let place = whole.span.x;
    let surface = min(next_of(meeting.enter, place), next_of(meeting.leave, place));
    let tunnel = min(next_of(meeting.tunnel_start, place), next_of(meeting.tunnel_end, place));
    stretch.span.y = min(min(whole.span.y, next_of(fade_ends(), place)), min(surface, tunnel));

    let middle = 0.5 * (stretch.span.x + stretch.span.y);
    stretch.inside = inside_probes(middle);
    if largest(stretch.inside) == 0.0 {
        stretch.share *= 1.0 - largest(before_probes(middle) * frame.probes.clear);
        // Behind several probes, the fade that lasts longest applies.
        let ends = select(vec4(-NEVER), fade_ends(), behind_probes(middle) > vec4(0.0));
        let end = largest(ends);
        if end > -NEVER {
            let millimetres = largest(select(vec4(1e-6), frame.probes.fade, ends == vec4(end)));
            stretch.look.fade = vec2(end, select(sqrt(FADE_START) * ray.step / millimetres, 1.0, end > NEVER));
            stretch.share *= f32(middle < end);
        }
    }
    return stretch;
}
#endif

fn stretch_from(place: f32) -> Stretch {
    var stretch = Stretch(vec2(place, ray.span.y), 1.0, plain_look(), vec4(0.0));
#ifdef PEEL
    if place < crossing {
        stretch.span.y = min(crossing, ray.span.y);
        stretch.share = frame.peel.keep;
        stretch.look.table = frame.peel.front_table;
        stretch.look.map = frame.peel.front_map;
    }
#endif
#ifdef PROBES
    stretch = among_probes(stretch);
#endif
    return stretch;
}

// For the modes that cannot blend: from the start of the first stretch that is mostly drawn to the end of the last.
fn drawn_span() -> vec2<f32> {
    var span = vec2(NEVER, 0.0);
    for (var place = ray.span.x; place < ray.span.y;) {
        let stretch = stretch_from(place);
        // A stretch that fades cannot be shown by halves, so it goes.
        if stretch.share > 0.5 && stretch.look.fade.x >= 0.5 * NEVER {
            span = vec2(min(span.x, place), stretch.span.y);
        }
        place = stretch.span.y;
    }
    return span;
}

fn composite_stretches() -> vec4<f32> {
    var gathered = Light(vec4(0.0), 1.0);
    var place = ray.span.x;
    loop {
        let stretch = stretch_from(place);
        let reaching = gathered.transmittance * stretch.share;
        var light = Light(vec4(0.0), reaching);
#ifdef PROBES
        if reaching > 0.0 && largest(stretch.inside) > 0.0 {
            light = composite_in_probes(stretch.span, stretch.inside, reaching);
        }
#endif
        if reaching > 0.0 && largest(stretch.inside) == 0.0 {
            light = composite(stretch.span, stretch.look, reaching);
        }
        gathered = Light(gathered.color + light.color, gathered.transmittance - (reaching - light.transmittance));
        place = stretch.span.y;
        if place >= ray.span.y || gathered.transmittance <= 0.0 {
            break;
        }
    }
    return gathered.color;
}
