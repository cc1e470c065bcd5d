//! Prints a table of this machine's accelerators, and marks the default.
//!
//! `AMP_DEFAULT_ACCELERATOR=ref cargo run --example accelerators` moves the mark.

use amp::prelude::*;

const COLUMNS: usize = 9;

fn main() -> amp::Result<()> {
    let default = Accelerator::get_default()?;
    let mut accelerators = Accelerator::all();
    if !accelerators.contains(&default) {
        accelerators.push(default.clone());
    }
    let titles =
        ["", "path", "version", "memory", "display", "emulated", "debug", "f64", "description"];
    let mut rows = vec![titles.map(String::from)];
    rows.extend(accelerators.iter().map(|accelerator| row(accelerator, *accelerator == default)));

    let widths: [usize; COLUMNS] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    for row in &rows {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        println!("{}", cells.collect::<String>().trim_end());
    }
    println!("\n* is the default. Set AMP_DEFAULT_ACCELERATOR to a path, or the start of one.");
    Ok(())
}

fn row(accelerator: &Accelerator, is_default: bool) -> [String; COLUMNS] {
    let yes_or_no = |value| String::from(if value { "yes" } else { "no" });
    let if_known = |cell: Option<String>| cell.unwrap_or_else(|| "?".to_owned());
    [
        String::from(if is_default { "*" } else { "" }),
        accelerator.device_path().to_owned(),
        if_known(accelerator.version().map(|both| format!("{}.{}", both >> 16, both & 0xffff))),
        if_known(accelerator.dedicated_memory().map(|bytes| format!("{} MiB", bytes >> 20))),
        if_known(accelerator.has_display().map(yes_or_no)),
        yes_or_no(accelerator.is_emulated()),
        yes_or_no(accelerator.is_debug()),
        yes_or_no(accelerator.supports_double_precision()),
        accelerator.description().to_owned(),
    ]
}
