// Transfer functions as tables of colour and extinction per millimetre. src/render/tables.rs builds them.
#define_import_path voxloupe::transfer

#import voxloupe::bindings::{frame, transfer_tables}

const ROW_BITS = 10u;

fn classify(table: i32, value: f32) -> vec4<f32> {
    let index = table * frame.entries + i32(clamp(value + 0.5, 0.0, f32(frame.entries - 1)));
    return textureLoad(transfer_tables, vec2(index & ((1 << ROW_BITS) - 1), index >> ROW_BITS), 0);
}

// The premultiplied colour and the opacity of so many millimetres of a tissue.
fn absorb(tissue: vec4<f32>, millimetres: f32) -> vec4<f32> {
    return vec4(tissue.rgb, 1.0) * (1.0 - exp(-tissue.a * millimetres));
}

// One tissue in each column.
fn classify_four(table: i32, values: vec4<f32>) -> mat4x4<f32> {
    return mat4x4(classify(table, values.x), classify(table, values.y), classify(table, values.z), classify(table, values.w));
}

fn opacities_of(tissues: mat4x4<f32>, millimetres: vec4<f32>) -> vec4<f32> {
    return 1.0 - exp(-vec4(tissues[0].a, tissues[1].a, tissues[2].a, tissues[3].a) * millimetres);
}
