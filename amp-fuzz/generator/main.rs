//! Writes a random, well-typed program for each seed in `AMP_PROGRAMS`, such as `7,100..300`.
//!
//! Each is written twice from one text: as plain Rust, and as a kernel with `#[restrict]` helpers.

mod bounds;
mod choices;
mod control;
mod domain;
mod enums;
mod expression;
mod features;
mod memory;
mod number;
mod scope;
mod slices;
mod statement;
mod text;
mod trace;
mod traits;
mod types;

use std::{env, fmt::Write, fs, ops::Range, path::Path};

use features::Feature;
use scope::{Function, Generator};
use types::{CELL, I32, Type, U8, U32};

/// The types and helpers that all programs have.
const SHARED: &str = include_str!("shared/basics.rs");

fn main() {
    println!("cargo::rerun-if-env-changed=AMP_PROGRAMS");
    println!("cargo::rerun-if-env-changed=AMP_WITHOUT");
    let (features, items) = features::without(&env::var("AMP_WITHOUT").unwrap_or_default());
    let seeds = env::var("AMP_PROGRAMS").unwrap_or_else(|_| "0..40".into());
    let ranges = seeds.split(',').map(|part| range(part).expect("AMP_PROGRAMS is like 7,100..300"));
    let (mut text, mut list) = (SHARED.to_owned() + &items, String::new());
    for seed in ranges.flatten() {
        let mut generator = Generator::new(seed, &features);
        let (helpers, body) = (generator.helpers(), generator.body());
        let Generator { domain, items, is_wide, .. } = generator;
        let (function, tile) = (domain.function(&body), domain.tile_items());
        _ = writeln!(text, "pub mod p{seed} {{\nuse super::*;\n{helpers}{function}\n}}");
        _ = writeln!(
            list,
            "Program {{ seed: {seed}, is_wide: {is_wide}, items: {items}, tile: {tile}, \
             item: plain::p{seed}::item, launch: kernels::p{seed}::launch }},"
        );
    }
    let directory = env::var_os("OUT_DIR").expect("Cargo runs this");
    let files = [
        ("plain", text::as_plain(&text)),
        ("kernels", text::as_kernel(&text)),
        ("list", format!("&[{list}]")),
    ];
    for (name, text) in files {
        fs::write(Path::new(&directory).join(format!("{name}.rs")), text)
            .expect("OUT_DIR is writable");
    }
}

fn range(text: &str) -> Option<Range<u64>> {
    match text.split_once("..") {
        Some((first, end)) => Some(first.parse().ok()?..end.parse().ok()?),
        None => text.parse().ok().map(|seed| seed..seed + 1),
    }
}

impl Generator {
    /// Each may call those before it. Its first parameter is a `&mut`.
    fn helpers(&mut self) -> String {
        let mut text = String::new();
        for _ in 0..self.pick(&[0, 0, 0, 0, 0, 1, 1, 2]) {
            let (name, lent, output) = (self.name("helper"), self.any_type(1), self.any_type(1));
            let parameters = vec![self.scalar_type(), self.any_type(1)];
            text += &self.scoped(|this| {
                let reference = this.name("r");
                this.declare(format!("(*{reference})"), lent.clone(), true).is_borrowed = true;
                let list = this.parameters(&parameters);
                (this.scope.output, this.fuel) = (Some(output.clone()), 8);
                let body = this.block(2, Some(&output));
                format!(
                    "#[restrict]\nfn {name}({reference}: &mut {lent}, {list}) -> {output} {body}\n"
                )
            });
            self.scope.functions.push(Function { name, lent: Some(lent), parameters, output });
        }
        text
    }

    /// It reads `input`, `uniform` and `id`, and leaves all that it computes in the item's cell.
    fn body(&mut self) -> String {
        let mut text =
            "{\nlet k = id as usize;\nlet words = input[k];\nlet mut trace = 1u32;\n".to_owned();
        self.declare("id".into(), I32, false);
        self.declare("uniform".into(), U32, false);
        self.declare("words".into(), Type::Array(U32.into(), 4), false);
        self.declare("cells[k]".into(), CELL, true).is_borrowed = true;
        self.declare("trace".into(), U32, true);
        if self.has(Feature::Captures) {
            self.declare("pixels[k]".into(), Type::Array(U8.into(), 3), true).is_borrowed = true;
            self.declare("halves[k]".into(), Type::Number("i16"), true).is_borrowed = true;
            self.scope.has_bytes = true;
        }
        self.scope.has_input = true;
        self.scope.has_sections = self.one_in(3);
        let (first, last_helper) =
            (self.scope.variables.len(), self.scope.functions.last().cloned());
        for word in 0..2 {
            let (name, ty) = (self.name("v"), self.number_type());
            _ = writeln!(text, "let mut {name} = {};", number::from_word(&ty, word));
            self.declare(name, ty, true);
        }
        self.fuel = self.pick(&[10, 12, 14, 16, 20, 20, 24, 60]);
        // No item may return before the last barrier.
        if self.domain.tile_items() > 0 {
            text += &self.tile_phases(true, 0);
            self.fuel += 8;
            text += &self.tile_phases(false, 2);
        }
        self.scope.output = Some(Type::Tuple(Vec::new()));
        if self.one_in(10) {
            let levels = self.pick(&[6, 9, 13, 24]);
            text += &self.nest(levels, 3);
        }
        while self.fuel > 0 {
            text += &self.statement(3);
        }
        let chains = self.pick(if self.is_wide { &[0, 2, 6, 30] } else { &[0, 0, 2, 6] });
        text += &self.traced_chains(chains);
        if self.has(Feature::Captures) {
            text += &format!("pixels[k][{}] ^= trace as u8;\n", self.below(3));
        }
        if let Some(helper) = last_helper {
            text += &self.call_statement(&helper, 1);
        }
        for variable in self.scope.variables[first..].iter().filter(|variable| !variable.is_hidden)
        {
            text += &trace::trace(&variable.name, &variable.ty);
        }
        text + "cells[k].mask ^= trace;\n}"
    }
}
