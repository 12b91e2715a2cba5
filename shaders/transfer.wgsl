// Pre-integrated transfer functions. src/render/tables.rs builds the tables.
//
// An entry has two texels of (colour times extinction, extinction): the integral up to it, and that plus its own
// value. They are integers, so that the difference of two is exact however much lies below.
#define_import_path voxloupe::transfer

#import voxloupe::bindings::{frame, transfer_tables}

const ROW_BITS = 10u;

// The last sample of a ray.
struct Cursor {
    entry: i32,
    integral: vec4<u32>,
}

fn table_texel(table: i32, entry: i32, with_own: bool) -> vec4<u32> {
    let index = 2 * (table * frame.entries + entry) + i32(with_own);
    return textureLoad(transfer_tables, vec2(index & ((1 << ROW_BITS) - 1), index >> ROW_BITS), 0);
}

fn nearest_entry(value: f32) -> i32 {
    return i32(clamp(value + 0.5, 0.0, f32(frame.entries - 1)));
}

fn no_cursor() -> Cursor {
    return Cursor(-1, vec4(0u));
}

// Moves the cursor to a value, with one lookup. Gives the mean over the values on the way, per millimetre.
fn advance(cursor: ptr<function, Cursor>, table: i32, value: f32) -> vec4<f32> {
    let entry = nearest_entry(value);
    let entries = entry - (*cursor).entry;
    let still = entries == 0;
    let texel = table_texel(table, entry, still);
    let sum = vec4<f32>(bitcast<vec4<i32>>(texel - (*cursor).integral));
    *cursor = Cursor(entry, select(texel, (*cursor).integral, still));
    return sum * (frame.table_unit / select(f32(entries), 1.0, still));
}

// The premultiplied colour and the opacity of so many millimetres of a mean from `advance`.
fn absorb(mean: vec4<f32>, millimetres: f32) -> vec4<f32> {
    let opacity = 1.0 - exp(-mean.a * millimetres);
    return vec4(mean.rgb * (opacity / max(mean.a, 1e-12)), opacity);
}

// The premultiplied colour and the opacity of one value, as the transfer function gives them.
fn classify(value: f32) -> vec4<f32> {
    let entry = nearest_entry(value);
    return absorb(vec4<f32>(table_texel(0, entry, true) - table_texel(0, entry, false)) * frame.table_unit, 1.0);
}
