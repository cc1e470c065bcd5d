//! Integer arithmetic whose constants lie at the edges of what a range analysis can prove.
//!
//! A chain of operations is evaluated on some extreme inputs as it is written. Each constant is then
//! chosen so that the least or the greatest result just reaches an edge, or just passes it.

use crate::{
    scope::Generator,
    trace::trace,
    types::{I32, Type, U32},
};

/// Powers of two at which some type or index ends.
const EDGES: [u32; 8] = [7, 8, 15, 16, 31, 31, 32, 63];

struct Chain {
    text: String,
    ty: Type,
    /// Values that it can have.
    samples: Vec<i128>,
}

impl Chain {
    fn ends(&self) -> [i128; 2] {
        let samples = || self.samples.iter().copied();
        [samples().min(), samples().max()].map(|end| end.expect("a chain has samples"))
    }

    fn literal(&self, value: i128) -> String {
        format!("({}{})", self.ty.wrap(value), self.ty)
    }

    /// `form` has `{}` for the chain so far.
    fn then(&mut self, form: &str, operation: impl Fn(i128) -> i128) {
        self.text = format!("({})", form.replace("{}", &self.text));
        self.samples.iter_mut().for_each(|sample| *sample = self.ty.wrap(operation(*sample)));
    }

    fn cast(&mut self, ty: Type) {
        self.ty = ty;
        self.then(&format!("{{}} as {}", self.ty), |x| x);
    }

    /// `form` has `#` for the constant.
    fn with(&mut self, form: &str, constant: i128, operation: fn(i128, i128) -> i128) {
        let (constant, [low, high]) = (self.ty.wrap(constant), self.ends());
        // These give the ends of a remainder or a mask.
        let critical = [constant - 1, 1 - constant, constant, -1, 0];
        self.samples.extend(critical.into_iter().filter(|value| (low..=high).contains(value)));
        self.then(&form.replace('#', &self.literal(constant)), |x| operation(x, constant));
    }
}

impl Generator {
    fn near(&mut self, value: i128) -> i128 {
        value + self.pick(&[-1, 0, 0, 1])
    }

    fn edge(&mut self) -> i128 {
        let edge = self.pick(&[0, 1, 1, 1, -1]) << self.pick(&EDGES);
        self.near(edge)
    }

    /// One chain, or two with an operator between them.
    fn chain(&mut self) -> Option<Chain> {
        self.fuel -= 2;
        if self.one_in(2) {
            let steps = 2 + self.below(4);
            return self.single_chain(steps);
        }
        // A wide type invites a compiler to compute in a narrower one.
        let is_widest = self.is_wide && !self.one_in(4);
        let ty = self.pick_integer(|bits| bits == 64 || bits < 64 && !is_widest);
        let operator = self.word("+ - * & | ^ << << >> >> >> / %");
        let [Some(mut chain), Some(mut other)] = [true, false].map(|is_left| {
            let mut chain = self.single_chain(0)?;
            if !self.one_in(4) {
                chain.cast(self.pick(&[I32, I32, U32]));
            }
            // The left one is mostly large. The right is mostly small, on both sides of 0.
            let kinds: &[&[usize]] = match is_left {
                true => &[&[], &[], &[], &[2], &[1, 6], &[0, 8]],
                false if matches!(operator, "<<" | ">>") => &[&[1], &[1], &[1], &[3], &[0]],
                false => &[&[], &[1], &[1], &[1], &[3], &[0], &[1, 6]],
            };
            for kind in self.pick(kinds) {
                self.extend(&mut chain, *kind);
            }
            chain.cast(ty.clone());
            Some(chain)
        }) else {
            return None;
        };
        let mask = i128::from(ty.bits() - 1);
        if matches!(operator, "/" | "%") {
            other.then("({} | 2) & !1", |x| (x | 2) & !1);
        }
        let operation = |x: i128, y: i128| match operator {
            "+" => x + y,
            "-" => x - y,
            "*" => x.wrapping_mul(y),
            "&" => x & y,
            "|" => x | y,
            "^" => x ^ y,
            "<<" => x << (y & mask),
            ">>" => x >> (y & mask),
            "/" => x / y,
            _ => x % y,
        };
        let pairs = chain.samples.iter().flat_map(|&x| other.samples.iter().map(move |&y| (x, y)));
        chain.samples = pairs.map(|(x, y)| ty.wrap(operation(x, y))).collect();
        chain.text = format!("({} {operator} {})", chain.text, other.text);
        Some(chain)
    }

    fn single_chain(&mut self, steps: usize) -> Option<Chain> {
        let start = self.variable(|variable| {
            variable.is_known && variable.ty.is_integer() && variable.ty.bits() <= 64
        })?;
        let (name, ty) = match self.scope.has_input && !self.one_in(3) {
            true => (format!("words[{}]", self.below(4)), U32),
            false => (start.name, start.ty),
        };
        let mut chain = if self.scope.has_input && self.one_in(5) {
            Chain { text: "id".into(), ty: I32, samples: vec![0, 1, self.items as i128 - 1] }
        } else {
            let half = 1 << (ty.bits() - 1);
            let samples = [0, 1, -1, half - 1, half].map(|x| ty.wrap(x)).into();
            Chain { text: name, ty, samples }
        };
        for step in 0..steps {
            // The first step makes the range small enough to prove something from.
            let kind = self.below(if step == 0 { 5 } else { 16 });
            self.extend(&mut chain, kind);
        }
        Some(chain)
    }

    fn extend(&mut self, chain: &mut Chain, kind: usize) {
        let ([low, high], bits, edge) = (chain.ends(), chain.ty.bits(), self.edge());
        let (end, largest) = (self.pick(&[low, high]), high.max(-low).max(1));
        let sign = if chain.ty.is_signed() { self.pick(&[1, 1, -1]) } else { 1 };
        let divisor = sign * self.pick(&[3, 7, 8, 20, 31, 32, 33, 100]);
        match kind {
            0 => chain.with("{} & #", sign * self.pick(&[1, 3, 15, 0x7f, 0x7e]), |x, c| x & c),
            1 => chain.with("{} % #", divisor, |x, c| x % c),
            2 => {
                let count = self.pick(&[1, 4, bits / 2, bits - 4, bits - 1]);
                chain.then(&format!("{{}} >> {count}"), |x| x >> count);
            }
            3 => {
                let low = chain.ty.wrap(sign * self.pick(&[0, 1, 9]));
                chain.with("{}.max(#)", low, i128::max);
                chain.with("{}.min(#)", low + self.pick(&[0, 1, 19, 100]), i128::min);
            }
            4 | 5 => chain.cast(self.pick_integer(|bits| bits <= 64)),
            6 | 7 => chain.with("{} + #", edge - end, |x, c| x + c),
            8 => chain.with("# - {}", edge + end, |x, c| c - x),
            9 => chain.with("{} * #", sign * self.near(edge / largest), i128::wrapping_mul),
            10 => {
                let room = self.pick(&EDGES).saturating_sub(largest.ilog2());
                let count = room.saturating_sub(self.pick(&[0, 1])).min(bits - 1);
                chain.then(&format!("{{}} << {count}"), |x| x << count);
            }
            11 => chain.with("{} / #", divisor, |x, c| x / c),
            12 => chain.with("{}.rem_euclid(#)", divisor, i128::rem_euclid),
            // The chain is the count of a shift, which may be negative or too large.
            13 => {
                let mask = i128::from(bits - 1);
                let (value, is_left) = (chain.ty.wrap(edge), self.one_in(2));
                let form =
                    format!("{} {} {{}}", chain.literal(value), ["<<", ">>"][!is_left as usize]);
                chain.then(
                    &form,
                    |x| if is_left { value << (x & mask) } else { value >> (x & mask) },
                );
            }
            14 if chain.ty.is_signed() => match self.one_in(2) {
                true => chain.then("{}.wrapping_abs()", i128::abs),
                false => chain.then("-{}", |x| -x),
            },
            _ => match self.below(3) {
                0 => chain.then("!{}", |x| !x),
                1 => chain.with("{} | #", edge, |x, c| x | c),
                _ => chain.with("{} ^ #", edge, |x, c| x ^ c),
            },
        }
    }

    /// A comparison that is nearly always true or nearly always false.
    pub(crate) fn tight_test(&mut self) -> Option<String> {
        let chain = self.chain()?;
        let [low, high] = chain.ends();
        let end = self.pick(&[low, high, 0]);
        let limit = chain.literal(self.near(end));
        Some(format!("{} {} {limit}", chain.text, self.word("< <= > >= == !=")))
    }

    /// Statements that mix some chains into `trace`, where none of their bits can be lost.
    pub(crate) fn traced_chains(&mut self, count: usize) -> String {
        let chains = (0..count).filter_map(|_| self.chain());
        chains.map(|chain| format!("let x = {};\n{}", chain.text, trace("x", &chain.ty))).collect()
    }

    pub(crate) fn tight_number(&mut self, ty: &Type) -> Option<String> {
        let chain = self.chain()?;
        if self.one_in(2) {
            let folded = format!("(x ^ x >> {}) as {ty}", chain.ty.bits() / 2);
            return Some(match chain.ty.bits() > ty.bits() {
                true => format!("{{ let x = {}; {folded} }}", chain.text),
                false => format!("{} as {ty}", chain.text),
            });
        }
        // An index whose guard is exact, unless the program may fault.
        let (array, length) = match self.scope.has_input && self.one_in(2) {
            true => ("input[#][1]", self.pick(&[20, 100])),
            false => ("TABLE[#]", 20),
        };
        let ([low, high], name) = (chain.ends(), self.name("x"));
        let first = self.pick(&[low, high - (length - 1), 0]);
        let last = first + length - i128::from(!(self.may_fault && self.one_in(2)));
        if [first, last].iter().any(|&end| chain.ty.wrap(end) != end) {
            return None;
        }
        let [first, last] = [first, last].map(|end| chain.literal(end));
        let guard = match self.below(3) {
            0 => format!("{name} >= {first} && {name} <= {last}"),
            1 => format!("!({name} < {first} || {last} < {name})"),
            _ => format!(
                "matches!({name}, {}..={})",
                first.trim_matches(['(', ')']),
                last.trim_matches(['(', ')'])
            ),
        };
        let element = array.replace('#', &format!("({name} - {first}) as usize"));
        let value = format!("if {guard} {{ {element} as {ty} }} else {{ {name} as {ty} }}");
        Some(format!("{{ let {name} = {}; {value} }}", chain.text))
    }
}
