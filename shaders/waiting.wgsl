// Colour that waits for its gradient.
//
// Rays run in lockstep, and fall due for shading at different steps. Were each shaded at once, its neighbours would
// stand idle, so it is queued, and they all work their queues off together.
#define_import_path voxloupe::waiting

#import voxloupe::fusion::second_gradient_at
#import voxloupe::light::in_light
#import voxloupe::sampling::gradient_at
#import voxloupe::shading::lit

// Holds nearly all that a ray can have, so that its neighbours seldom wait for it.
const QUEUE: i32 = 32;

// Premultiplied colour, and the place of its last sample.
struct Unshaded {
    color: vec4<f32>,
    // The part of it that is the second volume's, which has a gradient of its own.
    second: vec4<f32>,
    place: f32,
}

var<private> queue: array<vec3<u32>, QUEUE>;
#ifdef OWN_LIGHT
var<private> second_queue: array<vec2<u32>, QUEUE>;
#endif

// MIDA's colours are scaled, and may pass 1.
fn packed(color: vec4<f32>) -> vec2<u32> {
#ifdef MIDA
    return vec2(pack2x16float(color.xy), pack2x16float(color.zw));
#else
    return vec2(pack2x16unorm(color.xy), pack2x16unorm(color.zw));
#endif
}

fn unpacked(halves: vec2<u32>) -> vec4<f32> {
#ifdef MIDA
    return vec4(unpack2x16float(halves.x), unpack2x16float(halves.y));
#else
    return vec4(unpack2x16unorm(halves.x), unpack2x16unorm(halves.y));
#endif
}

fn enqueue(index: i32, unshaded: Unshaded, scale: f32) {
    queue[index] = vec3(packed(unshaded.color * scale), bitcast<u32>(unshaded.place));
#ifdef OWN_LIGHT
    second_queue[index] = packed(unshaded.second * scale);
#endif
}

fn shade_queued(index: i32) -> vec4<f32> {
    let queued = queue[index];
    let color = unpacked(queued.xy);
    let place = bitcast<f32>(queued.z);
    let gradient = gradient_at(place);
#ifdef OWN_LIGHT
    let second = unpacked(second_queue[index]);
    return in_light(lit(max(color - second, vec4(0.0)), gradient), place, gradient) + lit(second, second_gradient_at(place));
#else
    return in_light(lit(color, gradient), place, gradient);
#endif
}
