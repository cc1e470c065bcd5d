//! Writes a random, well-typed program for each seed in `AMP_PROGRAMS`, such as `7,100..300`.
//!
//! Each is written twice from one text: as plain Rust, and as a kernel with `#[restrict]` helpers.

mod control;
mod expression;
mod number;
mod scope;
mod statement;
mod types;

use std::{env, fmt::Write, fs, ops::Range, path::Path};

use scope::{Function, Generator};
use types::{CELL, I32, Type, U32};

/// The types and helpers that all programs have.
const SHARED: &str = include_str!("shared.rs");

fn main() {
    println!("cargo::rerun-if-env-changed=AMP_PROGRAMS");
    let seeds = env::var("AMP_PROGRAMS").unwrap_or_else(|_| "0..40".into());
    let ranges = seeds.split(',').map(|part| range(part).expect("AMP_PROGRAMS is like 7,100..300"));
    let (mut plain, mut kernels, mut list) = (String::new(), String::new(), String::new());
    for seed in ranges.flatten() {
        let mut generator = Generator::new(seed);
        let (helpers, body) = (generator.helpers(), generator.body());
        let parameters = "input: &[[u32; 4]], cells: &mut [Cell], uniform: u32, id: i32";
        _ = writeln!(
            plain,
            "pub mod p{seed} {{\nuse super::*;\n{helpers}pub fn item({parameters}) {body}\n}}"
        );
        _ = writeln!(
            kernels,
            "pub mod p{seed} {{\nuse super::*;\n{helpers}#[amp::kernel]\n\
             pub fn launch(queue: &AcceleratorView, input: &ArrayView<[u32; 4]>, cells: &ArrayViewMut<Cell>, uniform: u32) -> amp::Result<()> {{\n\
             queue.parallel_for_each(cells.extent(), |i| {{\nlet id = i[0];\n{body}\n}})\n}}\n}}"
        );
        _ = writeln!(
            list,
            "Program {{ seed: {seed}, item: plain::p{seed}::item, launch: kernels::p{seed}::launch }},"
        );
    }
    let plain =
        format!("{SHARED}{plain}").replace("#[restrict]\n", "").replace(", Element)]", ")]");
    let directory = env::var_os("OUT_DIR").expect("Cargo runs this");
    let files = [
        ("plain", plain),
        ("kernels", format!("{SHARED}{kernels}")),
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
        self.scope.has_input = true;
        let (first, last_helper) =
            (self.scope.variables.len(), self.scope.functions.last().cloned());
        for word in 0..2 {
            let (name, ty) = (self.name("v"), self.number_type());
            _ = writeln!(text, "let mut {name} = {};", number::from_word(&ty, word));
            self.declare(name, ty, true);
        }
        (self.scope.output, self.fuel) =
            (Some(Type::Tuple(Vec::new())), self.pick(&[10, 12, 14, 16, 20, 20, 24, 60]));
        while self.fuel > 0 {
            text += &self.statement(3);
        }
        if let Some(helper) = last_helper {
            text += &self.call_statement(&helper, 1);
        }
        for variable in self.scope.variables[first..].iter().filter(|variable| !variable.is_hidden)
        {
            text += &statement::trace(&variable.name, &variable.ty);
        }
        text + "cells[k].mask ^= trace;\n}"
    }
}
