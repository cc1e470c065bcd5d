//! Memory that is shared: two sections that overlap, counters, and a tile's memory.

use crate::{
    scope::{
        Generator,
        Typing::{Inferred, Known},
    },
    text::either,
    types::U32,
};

impl Generator {
    /// An element of the item's row in `left` or `right`: the kernel's place, and plain Rust's cell.
    /// An index that is computed goes first, in a statement.
    fn section_element(&mut self) -> [String; 3] {
        let (section, width, start) = self.pick(&[("left", 3, "0"), ("right", 2, "shift")]);
        let (name, index) = (self.name("j"), self.index(width));
        [
            format!("let {name}: usize = {index};"),
            format!("{section}[[id, {name} as i32]]"),
            format!("row[{start}..][..{width}][{name}]"),
        ]
    }

    pub(crate) fn shared_load(&mut self) -> Option<String> {
        let [index, place, cell] =
            if self.scope.reads_tile && !(self.scope.has_sections && self.one_in(4)) {
                let (name, size) = (self.name("j"), self.domain.tile_items());
                let index = match self.one_in(3) {
                    true => self.index(size),
                    false => format!("({}) as usize", self.neighbour()),
                };
                let index = format!("let {name}: usize = {index};");
                [index, format!("shared[{name}]"), format!("shared[..{size}][{name}]")]
            } else if self.scope.has_sections {
                self.section_element()
            } else {
                return None;
            };
        Some(format!("{{ {index} {} }}", either(&place, &format!("{cell}.get()"))))
    }

    pub(crate) fn shared_store(&mut self, depth: u32) -> Option<String> {
        self.variable(|variable| variable.name == "trace" && variable.is_mutable)?;
        if !self.scope.has_sections {
            return None;
        }
        let (name, value) = (self.name("w"), self.expression(&U32, Inferred, depth));
        let store = if self.one_in(3) {
            let (total, method) = (self.index(5), self.atomic);
            let update = either(
                &format!("totals.fetch_{method}(total, {name});"),
                &format!("totals[total].fetch_{method}({name}, Relaxed);"),
            );
            format!("let total: usize = {total}; {update}")
        } else {
            let ([index, place, cell], operator) = (self.section_element(), self.word("= = += ^="));
            let update = format!("{cell}.update(|mut old| {{ old {operator} {name}; old }});");
            index + &either(&format!("{place} {operator} {name};"), &update)
        };
        Some(format!("{{ let {name}: u32 = {value}; {store} }}"))
    }

    /// A position in the tile that is another for each item.
    fn neighbour(&mut self) -> String {
        let size = self.domain.tile_items();
        match self.below(4) {
            0 => "local".into(),
            1 => format!("{} - local", size - 1),
            2 if size.is_power_of_two() => format!("local ^ {}", self.below(size)),
            _ => format!("(local + {}) % {size}", self.below(size)),
        }
    }

    /// The items write the tile's memory and then read it, perhaps under control that they all
    /// agree on. `is_first` makes all of it written.
    pub(crate) fn tile_phases(&mut self, is_first: bool, depth: u32) -> String {
        let barrier = either("t.barrier.wait();", "barrier();");
        let phases = self.scoped(|this| {
            let (name, value) = (this.name("w"), this.expression(&U32, Known, 2));
            let slot = this.neighbour();
            let mut write = either(
                &format!("shared[{slot}] = {name};"),
                &format!("shared[({slot}) as usize].set({name});"),
            );
            if !is_first && this.one_in(2) {
                write = format!("if {} {{ {write} }}", this.test(0));
            }
            this.scope.reads_tile = true;
            let read = this.shared_load().expect("the tile can be read");
            let reads =
                format!("{{ let read = {read}; mix(&mut trace, read); }}\n{}", this.block(2, None));
            this.scope.reads_tile = false;
            let inner = match depth > 0 && this.one_in(3) {
                true => this.tile_phases(false, depth - 1),
                false => String::new(),
            };
            format!(
                "{{\nlet {name} = {value};\n{write}\n{barrier}\n{reads}\n{barrier}\n{inner}}}\n"
            )
        });
        match self.below(if is_first { 1 } else { 4 }) {
            0 => phases,
            1 => format!("if uniform % 3 != 1 {phases}"),
            2 => format!("for _ in 0..uniform % 4 {phases}"),
            _ => format!("for _ in 0..2 {phases}"),
        }
    }
}
