//! Literals, operators and methods. None shows a NaN's bits or has a result that may be rounded
//! differently on some device.

use crate::{
    features::Feature,
    scope::{
        Generator,
        Typing::{self, Inferred, Known},
    },
    types::{I32, POINT, Type, U32},
};

/// A number that differs among the items, made of a word of the input.
pub(crate) fn from_word(ty: &Type, word: usize) -> String {
    match ty {
        Type::Number("i64" | "u64") => {
            format!("(words[{word}] as i32 as {ty}) ^ ((words[3] as {ty} & 0xff00_000f) << 32)")
        }
        Type::Number("i128" | "u128") => format!(
            "(words[{word}] as i32 as {ty}) ^ ((words[3] as {ty}) << 60) ^ ((words[2] as {ty}) << 96)"
        ),
        _ if ty.is_float() => rounded(ty, format!("words[{word}] as i32 as {ty} / 4.0")),
        _ => format!("words[{word}] as {ty}"),
    }
}

/// A GPU's driver may fuse and reorder float operations, but not across a float's bits.
pub(crate) fn rounded(ty: &Type, value: String) -> String {
    if ty.is_float() { format!("round_{ty}({value})") } else { value }
}

impl Generator {
    pub(crate) fn literal(&mut self, ty: &Type, typing: Typing) -> String {
        if self.one_in(10) {
            let names = if ty.is_float() { "MAX MIN INFINITY NAN EPSILON" } else { "MAX MIN" };
            return format!("{ty}::{}", self.word(names));
        }
        let is_small = !self.one_in(3);
        let digits = self.word(match ty {
            _ if ty.is_float() && is_small => "0.0 1.0 -1.0 2.0 0.5 3.25 -7.5",
            _ if ty.is_float() => "0.1 -0.0 1e10 16777217.0 2147483648.0 -3e9 1e19 1e-3",
            Type::Number("i8") => "0 1 2 3 7 8 -1 -2 -7 64 127 -128",
            _ if is_small => "0 1 1 2 3 4 5 7 8 10 31 32 33 255",
            Type::Number("u8") => "127 128 200 254 255",
            Type::Number("i16") => "-1 -7 -128 256 32767 -32768",
            Type::Number("u16") => "256 257 32768 40000 65535",
            Type::Number("i128") => "-1 -3 0x1_0000_0000_0000_0000 -0x8000_0000_0000_0001",
            Type::Number("u128") => {
                "127 0xffff_ffff_ffff_ffff 0xdead_0000_0001_0000_0000_0000_beef"
            }
            Type::Number("i32") => "-1 -2 -7 -128 65536 2147483647 -2147483648",
            Type::Number("u32") => "65535 0x8000_0000 4294967295 3000000000",
            Type::Number("i64") => "-1 -3 4294967296 -2147483649 9223372036854775807",
            _ => "63 64 4294967295 0x1_0000_0001 0x8000_0000_0000_0000",
        });
        if typing == Known || self.one_in(8) { format!("{digits}{ty}") } else { digits.to_owned() }
    }

    pub(crate) fn operator(&mut self, ty: &Type) -> &'static str {
        self.word(if ty.is_float() { "+ - * / + - * %" } else { "+ - * & | ^ + - ^ << >> / %" })
    }

    /// What can stand on the right of `operator`.
    pub(crate) fn right_operand(&mut self, ty: &Type, operator: &str, depth: u32) -> String {
        match operator {
            "<<" | ">>" if self.one_in(2) => self.word("0 1 3 16 31").to_owned(),
            "<<" | ">>" => {
                let count = self.integer_type();
                self.operand(&count, Known, depth)
            }
            "/" | "%" if ty.is_integer() && !(self.may_fault && self.one_in(2)) => {
                match self.one_in(2) {
                    true => self
                        .word(if ty.is_signed() { "1 2 3 7 16 -2 -5" } else { "1 2 3 7 16 100" })
                        .to_owned(),
                    false => format!("(({} | 2) & !1)", self.operand(ty, Known, depth)),
                }
            }
            _ => self.operand(ty, Inferred, depth),
        }
    }

    pub(crate) fn arithmetic(&mut self, ty: &Type, typing: Typing, depth: u32) -> String {
        match self.below(12) {
            0 if ty.is_integer() => format!("!{}", self.operand(ty, typing, depth)),
            1 if ty.is_signed() || ty.is_float() => format!("-{}", self.operand(ty, typing, depth)),
            2 | 3 => {
                let from = if ty.is_float() { self.number_type() } else { self.scalar_type() };
                format!("{} as {ty}", self.operand(&from, Known, depth))
            }
            4..=6 => self.method(ty, depth),
            7 if ty.is_integer() => {
                let operators = "+ - * & | ^";
                let [a, b, c] =
                    [Inferred, typing, typing].map(|typing| self.operand(ty, typing, depth.min(1)));
                format!("{a} {} {b} {} {c}", self.word(operators), self.word(operators))
            }
            8 if ty.is_integer() => {
                let (divisor, dividend) =
                    (self.operand(ty, Known, depth), self.operand(ty, Known, depth));
                let (name, operator) = (self.name("d"), self.word("/ %"));
                format!(
                    "match {divisor} {{ {name} if {name} > 0 => {dividend} {operator} {name}, _ => 9 }}"
                )
            }
            _ => {
                let (left, operator) = (self.operand(ty, typing, depth), self.operator(ty));
                let right = self.right_operand(ty, operator, depth);
                rounded(ty, format!("{left} {operator} {right}"))
            }
        }
    }

    fn method(&mut self, ty: &Type, depth: u32) -> String {
        if *ty == U32 && self.one_in(4) {
            let (counted, name) = (
                self.integer_type(),
                self.word("count_ones leading_zeros trailing_zeros leading_ones"),
            );
            return format!("{}.{name}()", self.operand(&counted, Known, depth));
        }
        let receiver = self.operand(ty, Known, depth);
        let (names, argument) = match (ty.is_float(), self.below(7)) {
            // Either zero may be the least.
            (true, 0 | 1) => {
                let (name, other) = (self.word("min max"), self.expression(ty, Inferred, depth));
                return rounded(ty, format!("{receiver}.{name}({other}) + 0.0"));
            }
            (true, 2) => return format!("{receiver}.clamp(-2.0, 100.5)"),
            (true, _) => {
                ("abs floor ceil trunc round round_ties_even fract sqrt signum", String::new())
            }
            (_, 0) if ty.is_signed() => {
                ("wrapping_abs signum saturating_neg saturating_abs", String::new())
            }
            (_, 0 | 1) => ("wrapping_neg reverse_bits swap_bytes", String::new()),
            (_, 2) => (
                "rotate_left rotate_right wrapping_shl unbounded_shr",
                self.expression(&U32, Inferred, depth),
            ),
            (_, 3) => ("div_euclid rem_euclid wrapping_div", self.right_operand(ty, "/", depth)),
            (_, 4) if matches!(ty.bits(), 32 | 64) && self.one_in(2) => {
                return format!("blend({receiver}, {})", self.expression(ty, Inferred, depth));
            }
            (_, 5) if self.has(Feature::Narrow) && self.one_in(2) => {
                return format!("{ty}::from_be_bytes({receiver}.to_le_bytes())");
            }
            _ => (
                "min max min max wrapping_mul saturating_add saturating_sub saturating_mul midpoint",
                self.expression(ty, Inferred, depth),
            ),
        };
        format!("{receiver}.{}({argument})", self.word(names))
    }

    pub(crate) fn test(&mut self, depth: u32) -> String {
        if let Some(test) = self.one_in(8).then(|| self.tight_test()).flatten() {
            return test;
        }
        let (kind, ty) = (self.below(12), self.number_type());
        match kind {
            0 => format!("!{}", self.operand(&Type::Bool, Known, depth)),
            1 | 2 => {
                let [a, b] = [(); 2].map(|()| self.operand(&Type::Bool, Known, depth + 1));
                format!("{a} {} {b}", self.word("&& || && || & | ^ =="))
            }
            3 => {
                let ty = match self.any_type(1) {
                    // A kernel cannot compare tuples or arrays that hold structs.
                    whole if whole.holds(&POINT) && !matches!(whole, Type::Struct(_)) => POINT,
                    other => other,
                };
                let left = self.pure(|this| this.operand(&ty, Known, depth));
                format!(
                    "{left} {} {}",
                    self.word("== !="),
                    self.pure(|this| this.operand(&ty, Inferred, depth))
                )
            }
            4 => format!("matches!({}, ..-3 | 1 | 4..=9)", self.expression(&I32, Known, depth)),
            5 if ty.is_float() => {
                format!("{}.{}()", self.operand(&ty, Known, depth), self.word("is_nan is_finite"))
            }
            5..=7 if ty.is_integer() => {
                format!("{} & {} == 0", self.operand(&ty, Known, depth), self.word("1 2 3 4"))
            }
            _ => {
                let (left, operator) =
                    (self.operand(&ty, Known, depth), self.word("< <= > >= == != < >"));
                format!("{left} {operator} {}", self.operand(&ty, Inferred, depth))
            }
        }
    }
}
