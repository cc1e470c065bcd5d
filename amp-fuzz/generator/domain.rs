//! What a program is launched over. In each domain an item has a number, `id`.

use std::fmt::Write;

use crate::{scope::Generator, text::either};

#[derive(Clone, Copy)]
pub(crate) enum Domain {
    Line,
    /// With this many columns.
    Grid(usize),
    /// Tiles of this size, one after another.
    Tiles(usize),
    /// Tiles of this height and width, one below another.
    Blocks(usize, usize),
}

impl Domain {
    /// 0 without tiles.
    pub(crate) fn tile_items(self) -> usize {
        match self {
            Self::Line | Self::Grid(_) => 0,
            Self::Tiles(size) => size,
            Self::Blocks(height, width) => height * width,
        }
    }

    /// The function that runs `body`: for a kernel on all items, and in plain Rust on one.
    pub(crate) fn function(self, body: &str) -> String {
        let (domain, mut start) = match self {
            Self::Line => ("[items]".into(), "|i| {\nlet id = i[0];".into()),
            Self::Grid(width) => (
                format!("[items / {width}, {width}]"),
                format!("|i| {{\nlet id = i[0] * {width} + i[1];"),
            ),
            Self::Tiles(size) => (
                format!("Extent::new([items]).tile::<{size}>()"),
                "|t| {\nlet (id, local) = (t.global[0], t.local[0]);".into(),
            ),
            Self::Blocks(height, width) => (
                format!("Extent::new([items / {width}, {width}]).tile::<{height}, {width}>()"),
                format!(
                    "|t| {{\nlet id = t.global[0] * {width} + t.global[1];\n\
                     let local = t.local[0] * {width} + t.local[1];"
                ),
            ),
        };
        let mut plain = "pub fn item(host: &Host, id: i32, barrier: &dyn Fn()) {\n\
                         let Host { uniform, shift, ref shared, ref totals, .. } = *host;\n\
                         let (input, row) = (&host.input[..], &host.rows[id as usize]);\n\
                         let cell = &mut *host.cells[id as usize].borrow_mut();"
            .to_owned();
        if let size @ 1.. = self.tile_items() {
            _ = write!(start, "\nlet shared = tile_static![u32; {size}];");
            _ = write!(plain, "\nlet local = id % {size};");
        }
        let kernel = format!(
            "#[amp::kernel]\npub fn launch(device: Device<'_>) -> amp::Result<()> {{\n\
             let Device {{ queue, items, uniform, input, cells, left, right, totals }} = device;\n\
             queue.parallel_for_each({domain}, {start}"
        );
        format!("{}\n{body}\n{}", either(&kernel, &plain), either("})\n}", "}"))
    }
}

impl Generator {
    /// With its number of items. The larger ones fill several gangs, and can be compacted.
    pub(crate) fn any_domain(&mut self) -> (Domain, usize) {
        let count = self.pick(&[1, 2, 3, 5]);
        match self.below(12) {
            0 => {
                let size = self.pick(&[1, 4, 7, 16, 24, 37, 64]);
                (Domain::Tiles(size), size * count)
            }
            1 => {
                let (height, width) = self.pick(&[(2, 16), (4, 4), (3, 5), (8, 8), (9, 2)]);
                (Domain::Blocks(height, width), height * width * count)
            }
            2 | 3 => {
                let width = self.pick(&[2, 3, 16, 19, 35]);
                (Domain::Grid(width), width * self.pick(&[1, 4, 7, 18]))
            }
            _ => (Domain::Line, self.pick(&[1, 7, 19, 37, 37, 67, 67, 131, 300])),
        }
    }
}
