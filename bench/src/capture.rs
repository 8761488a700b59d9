//! How much the capture layer slows the creation of pipelines, on this machine's Vulkan device.

use std::process::Command;

use crate::project::{Project, time};
use crate::{Bench, Result};

const PIPELINES: usize = 40;
const RUNS: usize = 41;

const VERTEX: &str = "#version 450\nlayout(location = 0) out vec2 uv;\n\
    void main() { uv = vec2(gl_VertexIndex); gl_Position = vec4(uv, 0, 1); }\n";

fn fragment(taps: usize, salt: usize) -> String {
    let tap = |tap| format!("color += sin(texture(image, uv * {tap}.{salt} + color.xy));\n");
    format!(
        "#version 450\nlayout(binding = 1) uniform sampler2D image;\nlayout(location = 0) in vec2 uv;\n\
         layout(location = 0) out vec4 color;\nvoid main() {{\ncolor = vec4(0);\n{}}}\n",
        (0..taps).map(tap).collect::<String>()
    )
}

/// The program prints the time from its first module to its last pipeline.
fn creation_time(command: &mut Command) -> Result<f64> {
    let output = command.env("MESA_SHADER_CACHE_DISABLE", "true").output()?;
    Ok(String::from_utf8(output.stdout)?.trim().parse()?)
}

pub fn overhead(bench: &Bench) -> Result<()> {
    let project = Project::new(bench)?;
    let program = bench.tool.with_file_name("vulkan-program");
    let compile = |name: &str, text: &str| {
        project.write(name, text)?;
        time(project.command("glslc").args([name, "-o", &format!("{name}.spv")]))
    };
    compile("a.vert", VERTEX)?;
    for taps in [4, 100] {
        let mut arguments = Vec::new();
        for salt in 0..PIPELINES {
            compile(&format!("{salt}.frag"), &fragment(taps, salt))?;
            arguments.push(format!("pass,{salt},a.vert.spv,{salt}.frag.spv"));
        }
        // The two take turns, and the best of each stands, since other work only ever adds time.
        let (mut plain, mut captured) = (f64::MAX, f64::MAX);
        for _ in 0..RUNS {
            plain = plain.min(creation_time(project.command(&program).args(&arguments))?);
            let mut capture = project.command(&bench.tool);
            captured = captured.min(creation_time(
                capture.args(["capture", "--"]).arg(&program).args(&arguments),
            )?);
        }
        let [each, added] = [plain, captured - plain].map(|time| time * 1e3 / PIPELINES as f64);
        let percent = 100.0 * added / each;
        println!(
            "{taps} samples: {each:.2} ms a pipeline, and the layer adds {added:.3} ms ({percent:.1}%)"
        );
    }
    Ok(())
}
