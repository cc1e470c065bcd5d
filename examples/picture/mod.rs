//! Saves the pictures of the examples.

use std::{error::Error, fs::File, path::Path};

/// Writes a PNG of 8-bit `channels`.
pub(crate) fn save(
    path: &Path,
    [height, width]: [i32; 2],
    colours: png::ColorType,
    channels: &[u8],
) -> Result<(), String> {
    let write = || -> Result<(), Box<dyn Error>> {
        let mut encoder = png::Encoder::new(File::create(path)?, width as u32, height as u32);
        encoder.set_color(colours);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(channels)?;
        Ok(writer.finish()?)
    };
    write().map_err(|error| format!("cannot write {}: {error}", path.display()))
}
