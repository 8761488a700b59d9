//! Edits that make a shader slower, and edits that do not.

/// A statement for the end of any fragment shader's `main`. `OUT` is its colour, and `P` its place.
pub struct Appended {
    pub name: &'static str,
    pub declarations: &'static str,
    pub statement: &'static str,
}

const fn plain(name: &'static str, statement: &'static str) -> Appended {
    Appended { name, declarations: "", statement }
}

pub const HARMLESS_ANYWHERE: &[Appended] = &[
    plain("tint", "OUT.rgb *= 0.9;"),
    plain("lift", "OUT.rgb += vec3(0.01, 0.02, 0.0);"),
    plain("clamp", "OUT = clamp(OUT, 0.0, 1.0);"),
    plain("gamma", "OUT.rgb = pow(OUT.rgb, vec3(1.0 / 2.2));"),
    plain("swap channels", "OUT = OUT.bgra;"),
    plain("premultiply", "OUT.rgb *= OUT.a;"),
    plain("desaturate", "OUT.rgb = mix(OUT.rgb, vec3(dot(OUT.rgb, vec3(0.3, 0.6, 0.1))), 0.2);"),
    plain("dither", "OUT.rgb += (fract(dot(P, vec2(0.75, 0.57))) - 0.5) / 255.0;"),
    plain("unused code", "vec4 spare = sin(OUT) * cos(OUT); if (false) OUT = spare;"),
    Appended {
        name: "tone curve in a function",
        declarations: "vec3 curve_(vec3 c) { return c / (c + 1.0); }",
        statement: "OUT.rgb = curve_(OUT.rgb);",
    },
];

pub const SLOWER_ANYWHERE: &[Appended] = &[
    Appended {
        name: "a blur of 25 taps",
        declarations: "layout(set = 3, binding = 30) uniform sampler2D extra_;",
        statement: "for (int x_ = -2; x_ <= 2; x_++) for (int y_ = -2; y_ <= 2; y_++) OUT += textureLod(extra_, P + vec2(x_, y_), 0.0);",
    },
    plain(
        "noise of 16 octaves",
        "for (int o_ = 1; o_ <= 16; o_++) OUT.rgb += fract(sin(P.xyx * o_ + OUT.gbr) * 4375.5) / o_;",
    ),
    plain("a depth write", "gl_FragDepth = gl_FragCoord.z * OUT.r;"),
    plain(
        "a sorted array",
        "float a_[256]; for (int k_ = 0; k_ < int(P.x); k_++) a_[k_] = sin(P.y * k_); OUT.r += a_[int(P.y)];",
    ),
];

/// A replacement in one of the shaders below `tests/shaders`.
pub struct Replaced {
    pub name: &'static str,
    pub file: &'static str,
    pub changes: &'static [(&'static str, &'static str)],
}

const LIT: &str = "worse/discard/before/s.frag";
const TILE: &str = "worse/shared-tile/before/s.comp";
const BLUR: &str = "misleading/blur.frag";
const PRESSURE: &str = "cases/pressure.comp";
const SHADOW_LOOP: &str = "for (int i = 0; i < TAPS; i++) s +=";
const TILE_READ: &str = "tile[(63u - l) * 2u] + ";

const fn edit(
    name: &'static str,
    file: &'static str,
    changes: &'static [(&'static str, &'static str)],
) -> Replaced {
    Replaced { name, file, changes }
}

pub const SLOWER: &[Replaced] = &[
    edit("32 to 1,024 taps", BLUR, &[("TAPS 32", "TAPS 1024")]),
    edit("32 to 40 taps", BLUR, &[("TAPS 32", "TAPS 40")]),
    edit("4 to 9 shadow taps", LIT, &[("TAPS = 4", "TAPS = 9")]),
    edit("a shadow for each light", LIT, &[("* fall * cone", "* fall * cone * shade(pos + d)")]),
    edit(
        "a read moved into a loop",
        LIT,
        &[("normalize(d), base.rgb", "normalize(d), texture(albedoMap, uv + d.xy).rgb")],
    ),
    edit("every light, not only the active", LIT, &[("i < u.count", "i < 32u")]),
    edit(
        "a second lobe",
        LIT,
        &[(
            "rm.x, rm.y) * u.lamps",
            "rm.x, rm.y) * brdf(nrm, v, d, base.gbr, rm.y, rm.x) * u.lamps",
        )],
    ),
    edit(
        "three-plane mapping",
        LIT,
        &[(
            "texture(albedoMap, uv)",
            "texture(albedoMap, pos.xy) * nrm.z + texture(albedoMap, pos.yz) * nrm.x + texture(albedoMap, pos.zx) * nrm.y",
        )],
    ),
    edit(
        "a matrix inverted for each pixel",
        LIT,
        &[("u.toLight * vec4", "inverse(u.toLight + p.x) * vec4")],
    ),
    edit(
        "double precision",
        LIT,
        &[(
            "1.0 / (1.0 + dot(d, d))",
            "float(1.0lf / sqrt(1.0lf + length(normalize(dvec3(d)) / dvec3(pos))))",
        )],
    ),
    edit(
        "a sample mask",
        LIT,
        &[("o = vec4(", "gl_SampleMask[0] = int(base.a * 15.0); o = vec4(")],
    ),
    edit(
        "a counter in a fragment shader",
        LIT,
        &[(
            "void main() {",
            "layout(binding = 9) buffer C { uint hits; };\nvoid main() { atomicAdd(hits, 1u);",
        )],
    ),
    edit(
        "a matrix as a varying",
        LIT,
        &[
            (
                "layout(location=0) out",
                "layout(location=4) in mat4 toLight;\nlayout(location=0) out",
            ),
            ("u.toLight", "toLight"),
        ],
    ),
    edit("spilling", PRESSURE, &[("N 8", "N 80")]),
    edit("more live values", PRESSURE, &[("N 8", "N 20")]),
    edit(
        "a serial sum",
        TILE,
        &[("v[g] = tile[", "for (uint k = 1u; k < 64u; k++) tile[l] += tile[k];\nv[g] = tile[")],
    ),
    edit(
        "whole-number divisions",
        TILE,
        &[(TILE_READ, "tile[g / uint(v[1]) % uint(v[2]) / uint(v[3]) % (l + 1u)] + ")],
    ),
    edit("bank conflicts", TILE, &[(TILE_READ, "tile[(63u - l) * 32u % 512u] + ")]),
    edit("scattered reads", BLUR, &[("uv + stride * i", "uv + stride * (i * 997)")]),
    edit("a workgroup of one", TILE, &[("local_size_x=64", "local_size_x=1")]),
];

pub const HARMLESS: &[Replaced] = &[
    edit("32 to 16 taps", BLUR, &[("TAPS 32", "TAPS 16")]),
    edit("32 to 33 taps", BLUR, &[("TAPS 32", "TAPS 33")]),
    edit(
        "no unrolling",
        LIT,
        &[(SHADOW_LOOP, "[[dont_unroll]] for (int i = 0; i < TAPS; i++) s +=")],
    ),
    edit("counting down", LIT, &[(SHADOW_LOOP, "for (int i = TAPS - 1; i >= 0; i--) s +=")]),
    edit("half precision", "worse/highp/after/s.frag", &[("precision highp", "precision mediump")]),
    edit(
        "a power by multiplying",
        LIT,
        &[("pow(1.0 - max(dot(h, v), 0.0), 5.0)", "exp2(-9.3 * max(dot(h, v), 0.0))")],
    ),
    edit("an early way out", LIT, &[("float cone =", "if (fall < 0.01) continue;\nfloat cone =")]),
    edit("a bounds check", TILE, &[("v[g] = tile[", "if (g < v.length()) v[g] = tile[")]),
    edit("a padded tile", TILE, &[("tile[512]", "tile[544]")]),
    edit("one more parameter", LIT, &[("u.fog.rgb, sum,", "u.fog.rgb * u.knobs.z, sum,")]),
];

/// The second change only tells the driver whether to unroll. It is tried in both directions.
pub const UNROLLING: &[Replaced] = &[
    edit(
        "128 taps, unrolled",
        BLUR,
        &[
            (
                "#ifndef",
                "#extension GL_EXT_control_flow_attributes : enable\n#define TAPS 128\n#ifndef",
            ),
            ("for (int", "[[unroll]] for (int"),
        ],
    ),
    edit(
        "32 taps, not unrolled",
        BLUR,
        &[
            ("#ifndef", "#extension GL_EXT_control_flow_attributes : enable\n#ifndef"),
            ("for (int", "[[dont_unroll]] for (int"),
        ],
    ),
];

impl Appended {
    /// Nothing for a shader with no `vec4` output, or that cannot take the statement at its end.
    pub fn apply(&self, source: &str) -> Option<String> {
        let (_, rest) = source.split_once("out vec4 ")?;
        let output =
            rest.split(';').next().filter(|name| name.chars().all(char::is_alphanumeric))?;
        let (main, end) = (source.find("void main")?, source.rfind('}')?);
        // An output that is never written has no value to edit.
        (source[main..].contains(output) && !source[main + 1..].contains("\nvoid "))
            .then_some(())?;
        let statement = self.statement.replace('P', "gl_FragCoord.xy").replace("OUT", output);
        Some(format!(
            "{}{}\n{}\n{statement}\n}}\n",
            &source[..main],
            self.declarations,
            &source[main..end]
        ))
    }
}

impl Replaced {
    /// The shader after the first `count` changes.
    pub fn apply(&self, source: &str, count: usize) -> String {
        let changes = self.changes.iter().take(count);
        changes.fold(source.into(), |text: String, (from, to)| {
            assert!(text.contains(from), "{} lacks {from}", self.file);
            text.replacen(from, to, 1)
        })
    }
}
