// HLSL under GLSL's extension, with textures that have no register.
#include "../work.glsl"
Texture2D first;
Texture2D second;
SamplerState smooth;
float4 main(float2 uv : TEXCOORD0) : SV_Target {
    float difference = first.Sample(smooth, uv).x - second.Sample(smooth, uv).x;
    return HEAVY(difference);
}
