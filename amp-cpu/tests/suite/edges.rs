//! Each kind of optimisation at the edge of where it applies, which random kernels seldom reach.

use amp_core::ir::{Constant, Id, Op, Op::*, Space, Type, Type::*};

use crate::sketch::{Sketch, Term, faults};

const ALL: usize = usize::MAX;

#[rustfmt::skip]
const EDGES: [i128; 12] = [-(1 << 31), -(1 << 16), -256, -19, -1, 0, 1, 19, 255, 1 << 16, (1 << 31) - 2, (1 << 31) - 1];

/// A term, with what it is for each item.
#[derive(Clone)]
struct Known<'s>(Term<'s>, Vec<Constant>);

impl<'s> Known<'s> {
    fn op(&self, op: Op, other: &Self) -> Self {
        let values = self.1.iter().zip(&other.1).map(|(&a, &b)| op.evaluate(&[a, b][..op.arity()]));
        Self(self.0.op(op, other.0), values.collect())
    }

    fn with(&self, sketch: &'s Sketch, op: Op, number: i128) -> Self {
        let constant = Constant::from_integer(self.0.ty(), number);
        self.op(op, &Self(sketch.number(constant.ty(), number), vec![constant; self.1.len()]))
    }

    /// In several ranges that the compiler can prove.
    fn forms(&self, sketch: &'s Sketch, ty: Type) -> [Self; 4] {
        let clamped = self.with(sketch, Max, 0).with(sketch, Min, 255);
        [self.clone(), self.op(Cast(U32), self), self.with(sketch, Rem, 20), clamped]
            .map(|form| form.op(Cast(ty), &form))
    }
}

/// Each result is also compared with the least and the greatest that it really has, which a range
/// that is too tight would fold.
#[test]
fn operations_on_ranges_hold_at_their_ends() {
    for ty in [I32, I64, U64] {
        let items = EDGES.len().pow(2);
        assert!(!faults(&[items as i32], &[], 1, |sketch| {
            let k = sketch.id(Id::Global, 0);
            let [a, b] = [1, EDGES.len()].map(|period| {
                let edge = |item: usize| EDGES[item / period % EDGES.len()];
                let values = (0..items).map(|item| Constant::from_integer(I32, edge(item)));
                Known(sketch.view(I32, items, edge).at(k), values.collect()).forms(sketch, ty)
            });
            let large = Constant::from_integer(ty, (1 << 40) + 999);
            let large = Known(sketch.parameter(ty, large.integer()), vec![large; items]);
            let mut checksum = sketch.number(U32, 0);
            let mut observe = |Known(term, values)| {
                let numbers = || values.iter().map(|value: &Constant| value.integer());
                let ends = [
                    term.with(Le, numbers().min().unwrap()),
                    term.with(Ge, numbers().max().unwrap()),
                ];
                for bits in ends.into_iter().chain([term, term.to(I64).with(Shr, 32)]) {
                    checksum = checksum.with(Mul, 31).op(Add, bits.to(U32));
                }
            };
            for a in &a {
                [Neg, Abs, Lt, Min].into_iter().for_each(|op| observe(a.op(op, &large)));
                [Div, Rem].into_iter().for_each(|op| observe(a.with(sketch, op, 16)));
                for b in &b {
                    [Add, Sub, Mul, And, Shr, Min].into_iter().for_each(|op| observe(a.op(op, b)));
                    let odd = a.with(sketch, And, 1).with(sketch, Ne, 0);
                    let values = (0..items)
                        .map(|item| Select.evaluate(&[odd.1[item], a.1[item], b.1[item]]));
                    observe(Known(odd.0.apply(Select, &[a.0, b.0]), values.collect()));
                }
            }
            sketch.noise(U32, items).set(k, checksum);
        }));
    }
}

#[test]
fn a_range_removes_a_check_only_if_it_is_inside() {
    for (ty, length, is_outside) in [(U8, 256, false), (U8, 255, true), (I8, 128, true)] {
        let has_faulted = faults(&[256], &[], ALL, |sketch| {
            let (k, table) = (
                sketch.id(Id::Global, 0),
                Space::Table((0..length).map(|byte| byte as u8).collect()),
            );
            let bytes = sketch.view(ty, 256, |position| position as i128);
            bytes.set(k, sketch.array(table, U8, length).at(bytes.at(k)));
        });
        assert_eq!(has_faulted, is_outside);
    }
}

#[test]
fn speculation_holds_wherever_in_a_row_an_index_breaks() {
    let indices: [for<'s> fn(Term<'s>, i128) -> Term<'s>; 4] = [
        |k, at| {
            k.with(Max, 1).with(Add, (1 << 31) - at).to(I64).with(Sub, (1 << 31) - at).clamp(0, 999)
        },
        |k, at| k.with(Sub, 256 + at).with(Rem, 256).with(Add, 256),
        |k, at| k.with(Eq, at).apply(Select, &[k.with(Add, 5), k]),
        |k, at| k.with(Ne, at).apply(Select, &[k, k.with(Mul, 0)]),
    ];
    assert!(!faults(&[256], &[], ALL, |sketch| {
        let (k, input) = (sketch.id(Id::Global, 0), sketch.noise(U32, 1000));
        for (index, at) in indices.iter().flat_map(|index| [127, 128, 135].map(|at| (index, at))) {
            sketch.noise(U32, 256).set(k, input.at(index(k, at)));
        }
    }));
}

#[test]
fn packed_lanes_hold_what_does_not_fit_in_them() {
    let filters: [for<'s> fn(Term<'s>, Term<'s>) -> Term<'s>; 7] = [
        |a, b| a.op(Lt, b).apply(Select, &[a.op(Xor, b), b]),
        |a, b| a.op(Le, b).apply(Select, &[a.op(Sub, b), b]),
        |a, b| a.op(Add, b).with(Min, 255),
        |a, b| a.op(Add, a).op(Add, b).with(Min, 255),
        |a, b| a.with(Mul, 200).op(Add, b).clamp(0, 255),
        |a, b| a.op(Add, b).with(Add, 1).with(Shr, 1),
        |a, b| a.op(Sub, b).with(Max, 0).with(Div, 3),
    ];
    for (from, to) in [(U8, U8), (I8, U8), (U16, U16)] {
        assert!(!faults(&[512], &[], 1, |sketch| {
            for filter in filters {
                let k = sketch.id(Id::Global, 0);
                let [a, b] = [(); 2].map(|()| sketch.noise(from, 512).at(k).to(I32));
                sketch.noise(to, 512).set(k, filter(a, b));
            }
        }));
    }
}

#[test]
fn stores_are_not_merged_past_a_load_of_what_they_write() {
    assert!(!faults(&[128], &[], ALL, |sketch| {
        let (red, pixels) = (sketch.id(Id::Global, 0).with(Mul, 3), sketch.noise(U8, 384));
        let same = sketch.alias(U8);
        for channel in 0..3 {
            pixels.set(red.with(Add, channel), same.at(red).with(Add, 1));
        }
    }));
}

#[test]
fn iterations_go_in_lanes_only_if_their_order_does_not_matter() {
    const LENGTH: usize = 300;
    for variant in 0..7 {
        assert!(!faults(&[2], &[], ALL, |sketch| {
            let row = sketch.id(Id::Global, 0).to(U64);
            let (start, end) =
                (row.with(Mul, LENGTH as i128), sketch.number(U64, LENGTH as i128 - 1));
            let [input, output] = [(); 2].map(|()| sketch.noise(U16, 2 * LENGTH));
            let result = sketch.fold(end, sketch.number(I32, 70_000), |j, before, break_if| {
                let index = start.op(Add, j);
                let x = input.at(index).to(I32);
                match variant {
                    0 => return before.op(Min, x.with(Or, 64)),
                    1 => return before.op(Add, x.op(Mul, output.at(index).to(I32))),
                    2 => return before.op(Add, j.with(Lt, LENGTH as i128 - 2).to(I32).op(Add, x)),
                    3 => output.set(index, before),
                    4 => output.set(index.with(Add, 1), output.at(index).with(Add, 1)),
                    _ => output.set(index, x),
                }
                if variant == 6 {
                    break_if(j.op(Eq, sketch.parameter(U64, 140)));
                }
                before.op(Add, x)
            });
            sketch.noise(I32, 2).set(row, result);
        }));
    }
}

#[test]
fn rows_share_a_test_only_if_they_lie_a_constant_apart() {
    assert!(!faults(&[8, 32], &[], ALL, |sketch| {
        let ([y, x], input) =
            ([0, 1].map(|axis| sketch.id(Id::Global, axis)), sketch.noise(I32, 99));
        let start = y.op(Mul, y).op(Add, x);
        let sum = sketch.fold(sketch.parameter(I32, 3), x, |j, sum, _| {
            sum.with(Mul, 3).op(Add, input.at(start.op(Add, j)))
        });
        sketch.noise(I32, 256).set(y.with(Mul, 32).op(Add, x), sum);
    }));
}

#[test]
fn a_barrier_keeps_local_arrays_and_shows_tile_memory_anew() {
    assert!(!faults(&[512], &[512], ALL, |sketch| {
        let (k, shared, own) = (
            sketch.id(Id::Local, 0),
            sketch.array(Space::Tile, I32, 512),
            sketch.array(Space::Local, I32, 99),
        );
        let (opposite, slot) = (k.with(Xor, 511), k.with(Rem, 4));
        own.set(slot, k);
        shared.set(k, k.with(Mul, 7));
        // This races, but nothing uses it.
        shared.at(opposite);
        sketch.barrier();
        sketch.noise(I32, 512).set(k, shared.at(opposite).with(Shl, 10).op(Add, own.at(slot)));
    }));
}
