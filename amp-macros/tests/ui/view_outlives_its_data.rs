use amp::prelude::*;

pub fn dangle() -> amp::Result<()> {
    let mut data = vec![1.0f32];
    let _view = ArrayViewMut::from_slice(&mut data)?;
    drop(data); //~ data => E0505
    Ok(())
}

fn main() {}
