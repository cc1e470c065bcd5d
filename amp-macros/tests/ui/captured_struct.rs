use amp::prelude::*;

#[derive(Clone, Copy)]
pub struct Settings {
    scale: f32,
}

#[restrict]
fn scale(settings: Settings) -> f32 {
    settings.scale
}

#[kernel]
pub fn run(data: &ArrayViewMut<f32>, settings: Settings) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        data[i] = scale(settings); //~ settings => a kernel cannot capture `Settings`
    })
}

fn main() {}
