// Transfer functions as tables of colour and extinction per millimetre. src/render/tables.rs builds them.
#define_import_path voxloupe::transfer

#import voxloupe::bindings::{frame, transfer_tables, nearest}
#import voxloupe::ray::at_hand
#import voxloupe::sampling::gradient_at

const ROW_BITS = 10u;
// With EDGES, each transfer function has a table for this many lengths of the gradient.
#ifdef SHAPES
const ROWS = 32;
#else
const ROWS = 4;
#endif

fn entry_at(index: i32) -> vec4<f32> {
    let texel = vec2<f32>(vec2(index & ((1 << ROW_BITS) - 1), index >> ROW_BITS)) + 0.5;
    return textureSampleLevel(transfer_tables, nearest, texel * vec2(1.0 / f32(1 << ROW_BITS), at_hand.table_row), 0.0);
}

fn entry_in(table: i32, value: f32) -> vec4<f32> {
    return entry_at(table * at_hand.entries + i32(clamp(value + 0.5, 0.0, f32(at_hand.entries - 1))));
}

// The gradient's length, where a transfer function depends on it.
fn steepness_at(place: f32) -> f32 {
#ifdef EDGES
    return length(gradient_at(place));
#else
    return 0.0;
#endif
}

fn classify(table: i32, value: f32, steepness: f32) -> vec4<f32> {
#ifdef EDGES
    let gradients = frame.row_gradients[table];
#ifdef SHAPES
    // These rows are evenly spaced.
    let position = min(steepness / max(gradients.y, 1e-6), f32(ROWS - 1));
#else
    let position = dot(saturate((steepness - gradients.xyz) / max(gradients.yzw - gradients.xyz, vec3(1e-6))), vec3(1.0));
#endif
    let row = min(floor(position), f32(ROWS - 2));
    let below = entry_in(table * ROWS + i32(row), value);
    let above = entry_in(table * ROWS + i32(row) + 1, value);
    // It is opacity that is linear between rows, not extinction.
    let clear = exp(-below.a) * (row + 1.0 - position) + exp(-above.a) * (position - row);
    return vec4(mix(below.rgb, above.rgb, position - row), select(max(-log(clear), 0.0), 0.0, below.a + above.a == 0.0));
#else
    return entry_in(table, value);
#endif
}

// The premultiplied colour and the opacity of so many millimetres of a tissue.
fn absorb(tissue: vec4<f32>, millimetres: f32) -> vec4<f32> {
    return vec4(tissue.rgb, 1.0) * (1.0 - exp(-tissue.a * millimetres));
}

// One tissue in each column.
fn classify_four(table: i32, values: vec4<f32>, places: vec4<f32>) -> mat4x4<f32> {
    return mat4x4(
        classify(table, values.x, steepness_at(places.x)),
        classify(table, values.y, steepness_at(places.y)),
        classify(table, values.z, steepness_at(places.z)),
        classify(table, values.w, steepness_at(places.w)),
    );
}

fn opacities_of(tissues: mat4x4<f32>, millimetres: vec4<f32>) -> vec4<f32> {
    return 1.0 - exp(-vec4(tissues[0].a, tissues[1].a, tissues[2].a, tissues[3].a) * millimetres);
}
