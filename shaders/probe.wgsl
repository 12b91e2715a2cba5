// Where a ray meets the focal probes. Each lane of a vec4 is one probe.
#define_import_path voxloupe::probe

#import voxloupe::bindings::{frame, TUNNEL_WALLS}
#import voxloupe::ray::{ray, NEVER}

const SCAN_POINTS = 12;
const REFINEMENTS = 6;

struct Meeting {
    // The ray in the probes' unit frames: x, y and z in the columns.
    origin: mat3x4<f32>,
    step: mat3x4<f32>,
    // The places between which it is inside. They are equal, at its closest approach, if it misses.
    enter: vec4<f32>,
    leave: vec4<f32>,
    // The places between which the probe lies on the line from the tunnel's apex through the ray.
    tunnel_start: vec4<f32>,
    tunnel_end: vec4<f32>,
    // The weight of the context: 0 on rays through the focus, and 1 at the rim.
    rim: vec4<f32>,
}

var<private> meeting: Meeting;

// With one probe, this lets the compiler drop the other lanes.
fn used(lanes: vec4<f32>, otherwise: f32) -> vec4<f32> {
#ifdef MANY_PROBES
    return select(vec4(otherwise), lanes, frame.probes.present > vec4(0.0));
#else
    return vec4(lanes.x, vec3(otherwise));
#endif
}

fn dot_lanes(a: mat3x4<f32>, b: mat3x4<f32>) -> vec4<f32> {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

fn norm_of_two(a: vec4<f32>, b: vec4<f32>, exponent: vec4<f32>) -> vec4<f32> {
#ifdef ANY_EXPONENT
    // Divides by the larger first, so that a high exponent cannot overflow.
    let larger = max(max(abs(a), abs(b)), vec4(1e-9));
    return larger * pow(1.0 + pow(max(min(abs(a), abs(b)) / larger, vec4(1e-20)), exponent), 1.0 / exponent);
#else
    // The panel's shapes have exponents of 2 and 4, and roots cost far less than powers.
    let a2 = a * a;
    let b2 = b * b;
    return sqrt(select(a2 + b2, sqrt(a2 * a2 + b2 * b2), exponent > vec4(3.0)));
#endif
}

fn norms_at(places: vec4<f32>) -> vec4<f32> {
    let x = meeting.origin[0] + places * meeting.step[0];
    let y = meeting.origin[1] + places * meeting.step[1];
    let z = meeting.origin[2] + places * meeting.step[2];
#ifdef SUPERQUADRIC
    return used(norm_of_two(norm_of_two(x, y, frame.probes.p), z, frame.probes.q), NEVER);
#else
    return used(sqrt(x * x + y * y + z * z), NEVER);
#endif
}

// Narrows down the surface between places inside and outside.
fn surface_between(inside: vec4<f32>, outside: vec4<f32>, refinements: i32) -> vec4<f32> {
    var inner = inside;
    var stride = outside - inside;
    for (var refinement = 0; refinement < refinements; refinement += 1) {
        stride *= 0.5;
        inner = select(inner, inner + stride, norms_at(inner + stride) <= vec4(1.0));
    }
    return inner + 0.5 * stride;
}

// Fills in `enter` and `leave`, and gives the smallest norm ahead of the eye.
fn intersect() -> vec4<f32> {
    let speeds = dot_lanes(meeting.step, meeting.step);
    let middle = -dot_lanes(meeting.origin, meeting.step) / speeds;
    let offset = mat3x4(meeting.origin[0] + middle * meeting.step[0], meeting.origin[1] + middle * meeting.step[1], meeting.origin[2] + middle * meeting.step[2]);
    var closest = max(middle, vec4(ray.eye_place));
    var smallest = norms_at(closest);
#ifdef SUPERQUADRIC
    let reach = used(sqrt(max(frame.probes.reach * frame.probes.reach - dot_lanes(offset, offset), vec4(0.0)) / speeds), 0.0);
    meeting.enter = closest;
    meeting.leave = closest;
    // Counts that vary keep the loops from being unrolled, which a software driver would then run for every ray.
    let near = any(reach > vec4(0.0));
    let points = select(0, SCAN_POINTS + 1, near);
    if near {
        let start = max(middle - reach, vec4(ray.eye_place));
        let gap = max(middle + reach - start, vec4(0.0)) / f32(SCAN_POINTS);
        var first = vec4(NEVER);
        var last = vec4(-NEVER);
        for (var point = 0; point < points; point += 1) {
            let places = start + f32(point) * gap;
            let norms = norms_at(places);
            closest = select(closest, places, norms < smallest);
            smallest = min(smallest, norms);
            first = select(first, min(first, places), norms <= vec4(1.0));
            last = select(last, places, norms <= vec4(1.0));
        }
        var stride = gap;
        // A ray through the plateau has no rim, however close it comes.
        let refinements = select(0, REFINEMENTS, near && any(used(smallest - frame.probes.plateau, 0.0) > vec4(0.0)));
        for (var refinement = 0; refinement < refinements; refinement += 1) {
            stride *= 0.5;
            let before = max(closest - stride, start);
            let norms_before = norms_at(before);
            let norms_after = norms_at(closest + stride);
            let lower = min(norms_before, norms_after);
            closest = select(closest, select(closest + stride, before, norms_before < norms_after), lower < smallest);
            smallest = min(smallest, lower);
        }
        let hit = smallest <= vec4(1.0);
        let bisections = select(0, REFINEMENTS, near && any(hit));
        first = min(first, closest);
        last = max(last, closest);
        meeting.enter = select(closest, surface_between(first, first - gap, bisections), hit);
        meeting.leave = select(closest, surface_between(last, last + gap, bisections), hit);
    }
#else
    let reach = sqrt(max(1.0 - dot_lanes(offset, offset), vec4(0.0)) / speeds);
    meeting.enter = middle - reach;
    meeting.leave = middle + reach;
#endif
    return smallest;
}

// Both eyes share one tunnel: the cone from between them to the probe's outline.
fn cross_shared_tunnels() {
    let from_apex = ray.origin - frame.probes.apex;
    var start = vec4(-NEVER);
    var end = used(vec4(NEVER), -NEVER);
    for (var wall = 0; wall < TUNNEL_WALLS && any(start < end); wall += 1) {
        // The normals point outward, and are zero while the apex is inside the probe.
        let normals = frame.probes.tunnel_walls[wall];
        let approach = normals * (ray.direction * ray.step);
        let places = -(normals * from_apex) / select(approach, vec4(1.0), approach == vec4(0.0));
        start = select(start, max(start, places), approach < vec4(0.0));
        end = select(end, min(end, places), approach > vec4(0.0));
    }
    meeting.tunnel_start = select(vec4(NEVER), start, start < end);
    meeting.tunnel_end = used(select(vec4(NEVER), end, start < end), NEVER);
}

fn meet_probes() {
    let rows = frame.probes.unit_from_patient;
    let origin = vec4(ray.origin, 1.0);
    let step = vec4(ray.direction * ray.step, 0.0);
    meeting.origin = mat3x4(rows[0] * origin, rows[1] * origin, rows[2] * origin);
    meeting.step = mat3x4(rows[0] * step, rows[1] * step, rows[2] * step);
    let smallest = intersect();

    // For a distant sphere this is the paper's ratio of cosines, with its direction corrected.
    let plateau = frame.probes.plateau * frame.probes.plateau;
    meeting.rim = saturate((smallest * smallest - plateau) / max(1.0 - plateau, vec4(1e-6)));
#ifdef SHARED_TUNNEL
    cross_shared_tunnels();
#else
    meeting.tunnel_start = select(vec4(NEVER), vec4(-NEVER), smallest <= vec4(1.0));
    meeting.tunnel_end = vec4(NEVER);
#endif
    // Where a probe lies wholly before or beyond the volume, it hides nothing.
    let in_volume = min(meeting.leave - ray.in_volume.x, ray.in_volume.y - meeting.enter) > vec4(0.0);
    meeting.tunnel_start = used(select(vec4(NEVER), meeting.tunnel_start, in_volume), NEVER);
    // A probe that has nothing to do with the ray must not cut it in two, or its pixel would change.
    let matters = select(smallest <= vec4(1.0), vec4(true), meeting.tunnel_start < meeting.tunnel_end);
    meeting.enter = used(select(vec4(NEVER), meeting.enter, matters), NEVER);
    meeting.leave = used(select(vec4(NEVER), meeting.leave, matters), NEVER);
}

// 1 in the lanes where `place` is between the two, and 0 in the others.
fn between(low: vec4<f32>, place: f32, high: vec4<f32>) -> vec4<f32> {
    return used(select(vec4(0.0), vec4(1.0), min(place - low, high - place) > vec4(0.0)), 0.0);
}

fn inside_probes(place: f32) -> vec4<f32> {
    return between(meeting.enter, place, meeting.leave);
}

fn before_probes(place: f32) -> vec4<f32> {
    return between(meeting.tunnel_start, place, min(meeting.enter, meeting.tunnel_end));
}

fn behind_probes(place: f32) -> vec4<f32> {
    return between(max(meeting.leave, meeting.tunnel_start), place, meeting.tunnel_end);
}

fn fade_ends() -> vec4<f32> {
    return used(meeting.leave + frame.probes.fade / ray.step, NEVER);
}
