// Lays the cast picture over the meshes and the background, at the view's full size.
//
// Colours are blended as they are written, in sRGB, so that they reach the screen unchanged.

#import bevy_core_pipeline::fullscreen_vertex_shader::FullscreenVertexOutput
#import bevy_render::color_operations::{linear_to_srgb, srgb_to_linear}

// Mirrors `BlendUniform` in src/render/uniform/mod.rs.
struct Blend {
    // Rays across and down. They fill the top left of `picture`.
    rays: vec2<f32>,
    background: vec3<f32>,
}

@group(0) @binding(0) var<uniform> blend: Blend;
@group(0) @binding(1) var picture: texture_2d<f32>;
@group(0) @binding(2) var bilinear: sampler;
@group(0) @binding(3) var behind: texture_2d<f32>;

fn cast_color(uv: vec2<f32>, pixel: vec2<u32>) -> vec4<f32> {
#ifdef ENLARGE
    let at = clamp(uv * blend.rays, vec2(0.5), blend.rays - 0.5);
    return textureSampleLevel(picture, bilinear, at / vec2<f32>(textureDimensions(picture)), 0.0);
#else
    return textureLoad(picture, pixel, 0);
#endif
}

@fragment
fn blend_over(in: FullscreenVertexOutput) -> @location(0) vec4<f32> {
    let pixel = vec2<u32>(in.position.xy);
    let front = cast_color(in.uv, pixel);
#ifdef MESHES
    let drawn = textureLoad(behind, pixel, 0);
    let back = vec4(linear_to_srgb(drawn.rgb), drawn.a);
#else
    let back = vec4(blend.background, 1.0);
#endif
    let color = front + (1.0 - front.a) * back;
    return vec4(srgb_to_linear(color.rgb), color.a);
}
