//! Prints what its shaders cost, draws one frame with them, and saves it: `example-game [FILE.png]`.

#![allow(unsafe_code)]

mod gpu;
mod pipelines;
mod renderer;
mod scene;
mod shaders;

use std::error::Error;
use std::fs::File;
use std::io::BufWriter;
use std::process::ExitCode;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let path = std::env::args().nth(1).unwrap_or("frame.png".into());
    shaders::print_costs();
    match draw(&path) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("cannot draw {path}: {error}");
            ExitCode::FAILURE
        }
    }
}

fn draw(path: &str) -> Result<()> {
    let gpu = gpu::Gpu::new()?;
    let pixels = renderer::draw(&gpu)?;
    let mut png = png::Encoder::new(
        BufWriter::new(File::create(path)?),
        renderer::FRAME.width,
        renderer::FRAME.height,
    );
    png.set_color(png::ColorType::Rgba);
    let mut png = png.write_header()?;
    png.write_image_data(&pixels)?;
    png.finish()?;
    println!("drew {path} on {}", gpu.name);
    Ok(())
}
