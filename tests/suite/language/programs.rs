//! Whole programs from several fields, as one would write them for rayon.

use amp::prelude::*;

use crate::devices::on_every_device;

/// A test that `$body` gives in a kernel what it gives on the host, for each `$k` below `$count`.
macro_rules! programs {
    ($($name:ident: { $($setup:tt)* } |$k:ident < $count:literal| -> $output:ty { $($body:tt)* })*) => {$(
        #[test]
        #[kernel]
        fn $name() {
            $($setup)*
            let expected = Vec::from_iter((0..$count).map(|$k: usize| -> $output { $($body)* }));
            on_every_device(|queue| {
                let mut results = vec![<$output>::default(); $count];
                queue.parallel_for_each(0..$count, |$k| results[$k] = { $($body)* })?;
                assert_eq!(results, expected);
                Ok(())
            });
        }
    )*};
}

fn bytes(alphabet: &[u8], count: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..count).map(|_| alphabet[rng.usize(..alphabet.len())]).collect()
}

#[restrict]
fn edit_distance(a: &[u8], b: &[u8]) -> u16 {
    let mut row: [u16; 17] = std::array::from_fn(|j| j as u16);
    for (i, &x) in a.iter().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i as u16 + 1);
        for (j, &y) in b.iter().enumerate() {
            let options = [diagonal + u16::from(x != y), row[j] + 1, row[j + 1] + 1];
            diagonal = std::mem::replace(&mut row[j + 1], *options.iter().min().unwrap());
        }
    }
    row[b.len()]
}

#[restrict]
#[derive(Clone, Copy, Debug, PartialEq)]
enum Malformed {
    Empty,
    Digit { at: usize, byte: u8 },
    Overflow,
}

#[restrict]
fn parse(text: &[u8]) -> Result<i16, Malformed> {
    let (sign, digits) = match text.trim_ascii() {
        [] => return Err(Malformed::Empty),
        [b'-', rest @ ..] => (-1, rest),
        all => (1, all),
    };
    digits.iter().enumerate().try_fold(0i16, |total, (at, &byte)| {
        let digit = (byte as char).to_digit(10).ok_or(Malformed::Digit { at, byte })?;
        total
            .checked_mul(10)
            .and_then(|total| total.checked_add(sign * digit as i16))
            .ok_or(Malformed::Overflow)
    })
}

#[restrict]
#[derive(Clone, Copy)]
enum Instruction {
    Push(i32),
    Input,
    Add,
    JumpIfBelow { limit: i32, to: usize },
}

#[restrict]
struct Stack<T, const N: usize> {
    items: [T; N],
    len: usize,
}

#[restrict]
impl<T: Copy + Default, const N: usize> Stack<T, N> {
    fn new() -> Self {
        Self { items: [T::default(); N], len: 0 }
    }

    fn push(&mut self, item: T) {
        self.items[self.len] = item;
        self.len += 1;
    }

    fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        Some(self.items[self.len])
    }
}

#[restrict]
fn execute(program: &[Instruction], input: i32) -> Option<i32> {
    use Instruction::*;
    let (mut stack, mut next) = (Stack::<i32, 8>::new(), 0);
    while let Some(&instruction) = program.get(next) {
        next += 1;
        match instruction {
            Push(value) => stack.push(value),
            Input => stack.push(input),
            Add => {
                let sum = stack.pop()? + stack.pop()?;
                stack.push(sum);
            }
            JumpIfBelow { limit, to } if stack.items[stack.len - 1] < limit => next = to,
            JumpIfBelow { .. } => {}
        }
    }
    stack.pop()
}

#[restrict]
struct Graph {
    offsets: Vec<usize>,
    targets: Vec<u32>,
}

#[restrict]
impl Graph {
    fn neighbours(&self, node: usize) -> &[u32] {
        &self.targets[self.offsets[node]..self.offsets[node + 1]]
    }

    fn two_steps(&self, node: usize) -> impl Iterator<Item = u32> + '_ {
        self.neighbours(node).iter().flat_map(|&next| self.neighbours(next as usize)).copied()
    }
}

#[restrict]
#[derive(Clone, Copy)]
enum Node {
    Leaf(i32),
    Split { feature: u8, threshold: u8, children: [u16; 2] },
}

#[restrict]
trait Generator {
    fn word(&mut self) -> u32;

    fn below(&mut self, end: u32) -> u32 {
        ((u64::from(self.word()) * u64::from(end)) >> 32) as u32
    }
}

#[restrict]
struct Pcg(u64);

#[restrict]
impl Generator for Pcg {
    fn word(&mut self) -> u32 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        ((((self.0 >> 18) ^ self.0) >> 27) as u32).rotate_right((self.0 >> 59) as u32)
    }
}

#[restrict]
fn shuffle<T>(items: &mut [T], generator: &mut impl Generator) {
    for k in (1..items.len()).rev() {
        items.swap(k, generator.below(k as u32 + 1) as usize);
    }
}

static CRC: [u32; 16] = {
    let (mut table, mut k) = ([0; 16], 0);
    while k < 16 {
        table[k] = (k as u32).wrapping_mul(0x1db7_1064);
        k += 1;
    }
    table
};

programs! {
    edit_distances: { let (text, word) = (bytes(b"ACGT", 60), b"GATTACA".to_vec()); }
    |k < 40| -> u16 { edit_distance(&text[k..k + k % 13], &word) }

    parsed_fields: { let text = bytes(b"0123456789012 -x", 60); }
    |k < 50| -> Option<Result<i16, Malformed>> { Some(parse(&text[k..k + k % 7])) }

    a_stack_machine: {
        use Instruction::*;
        let program = Vec::from([Push(1), Input, Add, JumpIfBelow { limit: 50, to: 1 }]);
    }
    |k < 30| -> Option<i32> { execute(&program, k as i32 + 1) }

    triangles_of_a_graph: {
        let offsets = Vec::from_iter((0..=20).map(|node| node * node / 5));
        let graph = Graph { targets: (0..80).map(|k| k * 7 % 20).collect(), offsets };
    }
    |k < 20| -> usize { graph.two_steps(k).filter(|end| graph.neighbours(k).contains(end)).count() }

    a_decision_tree: {
        let split = |feature, children| Node::Split { feature, threshold: b'c', children };
        let tree = Vec::from([split(0, [1, 2]), Node::Leaf(-1), split(2, [3, 1]), Node::Leaf(5)]);
        let samples = bytes(b"abcde", 90);
    }
    |k < 30| -> i32 {
        let (sample, mut node) = (samples.chunks_exact(3).nth(k).unwrap(), &tree[0]);
        loop {
            match node {
                Node::Leaf(class) => break *class,
                Node::Split { feature, threshold, children } => {
                    node = &tree[children[usize::from(sample[*feature as usize] >= *threshold)] as usize];
                }
            }
        }
    }

    shuffled_cards: {}
    |k < 20| -> [u8; 9] {
        let mut cards = *b"A23456789";
        shuffle(&mut cards, &mut Pcg(k as u64 * 977));
        cards
    }

    checksums: { let data = bytes(b"checksum", 200); }
    |k < 20| -> u32 {
        let nibbles = data[10 * k..][..10].iter().flat_map(|byte| [byte & 15, byte >> 4]);
        !nibbles.fold(!0, |crc, nibble| CRC[(crc as u8 & 15 ^ nibble) as usize] ^ (crc >> 4))
    }

    a_median_filter: { let (pixels, width) = (bytes(b"0369az", 48), 8usize); }
    |k < 48| -> u8 {
        let (mut window, mut count) = ([0; 9], 0);
        for (dy, dx) in (-1..=1).flat_map(|dy| (-1..=1).map(move |dx| (dy, dx))) {
            let (Some(y), Some(x)) = ((k / width).checked_add_signed(dy), (k % width).checked_add_signed(dx)) else { continue };
            if let Some(&pixel) = pixels.get(y * width + x).filter(|_| x < width) {
                window[count] = pixel;
                count += 1;
            }
        }
        *window[..count].select_nth_unstable(count / 2).1
    }

    words_and_runs: { let text = bytes(b"aab  ", 80); }
    |k < 20| -> (usize, usize, bool) {
        let line = &text[3 * k..][..20];
        let longest = line.split(|&byte| byte == b' ').map(<[u8]>::len).max().unwrap_or(0);
        let (mut letters, mut runs) = (line.iter().peekable(), 0);
        while let Some(letter) = letters.next() {
            while letters.next_if_eq(&letter).is_some() {}
            runs += 1;
        }
        (longest, runs, line.starts_with(b"aa") || line.iter().eq(line.iter().rev()))
    }

    nearest_centres: { let points = Vec::from_iter((0..40).map(|k| [(k * 7 % 11) as f32, (k % 6) as f32])); }
    |k < 40| -> (usize, f32) {
        let distance = |centre: &[f32; 2]| centre.iter().zip(&points[k]).map(|(a, b)| (a - b).powi(2)).sum::<f32>();
        points[..5].iter().map(distance).enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
    }

    modular_powers: { let modulus = (1u64 << 61) - 1; }
    |k < 10| -> u64 {
        let times = |a: u64, b: u64| (a as u128 * b as u128 % modulus as u128) as u64;
        let squares = std::iter::successors(Some(k as u64 + 2), |&base| Some(times(base, base)));
        squares.zip(0..8).filter(|(_, bit)| (k * 25) >> bit & 1 == 1).fold(1, |power, (base, _)| times(power, base))
    }

    an_audio_filter: { let (samples, taps) = (Vec::from_iter((0..60i16).map(|k| k * 97 % 301 * 100)), [3i16, -9, 20, -9, 3]); }
    |k < 56| -> i16 {
        let total: i32 = std::iter::zip(&samples[k..], taps).map(|(&sample, tap)| i32::from(sample) * i32::from(tap)).sum();
        (total >> 3).clamp(i16::MIN.into(), i16::MAX.into()) as i16
    }
}
