//! What a program is launched over. In each domain an item has a number, `id`.

use std::fmt::Write;

use crate::text::either;

#[derive(Clone, Copy)]
pub(crate) enum Domain {
    Line,
    /// A `Range<usize>` that starts here.
    Range(usize),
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
            Self::Line | Self::Range(_) | Self::Grid(_) => 0,
            Self::Tiles(size) => size,
            Self::Blocks(height, width) => height * width,
        }
    }

    /// The function that runs `body`: for a kernel on all items, and in plain Rust on one.
    pub(crate) fn function(self, body: &str) -> String {
        let (domain, mut start) = match self {
            Self::Line => ("[items]".into(), "|i| {\nlet id = i[0];".into()),
            Self::Range(0) => ("0..items as usize".into(), "|n| {\nlet id = n as i32;".into()),
            Self::Range(start) => (
                format!("{start}..{start} + items as usize"),
                format!("|n| {{\nlet id = (n - {start}) as i32;"),
            ),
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
                         let cell = &mut *host.cells[id as usize].borrow_mut();\n\
                         let (pixel, half) = &mut *host.narrow[id as usize].borrow_mut();\n\
                         let bytes = &host.bytes[1..];"
            .to_owned();
        if let size @ 1.. = self.tile_items() {
            _ = write!(start, "\nlet shared = tile_static![u32; {size}];");
            _ = write!(plain, "\nlet local = id % {size};");
        }
        let kernel = format!(
            "#[amp::kernel]\npub fn launch(device: Device<'_>) -> amp::Result<()> {{\n\
             let Device {{ queue, items, uniform, input, cells, left, right, totals, .. }} = device;\n\
             let Device {{ bytes, pixels, halves, .. }} = device;\n\
             queue.parallel_for_each({domain}, {start}"
        );
        format!("{}\n{body}\n{}", either(&kernel, &plain), either("})\n}", "}"))
    }
}
