//! Accesses that run across the lanes, which random kernels are seldom large enough to have.

use amp_core::{
    device::Program,
    ir::{Builder, Fence, Id, Op, Space, Subscript, Type},
};

use crate::case::{Case, HERE, View, bytes};

/// Which access of the kernel has its indices swapped.
#[derive(Clone, Copy)]
enum Swapped {
    Load,
    Store,
    /// That from tile memory, in square tiles of this size.
    TileLoad(i32),
}

fn program(swapped: Swapped) -> Program {
    let mut code = Builder::new("transpose", HERE, 2, matches!(swapped, Swapped::TileLoad(_)));
    let (source, target) = (code.view("source", 2, 4), code.view("target", 2, 4));
    let [row, column] = [0, 1].map(|axis| code.id(Id::Global, axis));
    let (from, mut to) = match swapped {
        Swapped::Load => ([column, row], [row, column]),
        _ => ([row, column], [column, row]),
    };
    let from = code.address(source, &from, &[], HERE);
    let mut word = code.load(&from, &[(0, Type::U32)])[0];
    if let Swapped::TileLoad(size) = swapped {
        let length = size as u32;
        let tile = code.memory("tile", Space::Tile, 4 * length * length);
        let [y, x] = [0, 1].map(|axis| code.id(Id::Local, axis));
        let [own, mirrored] = [[y, x], [x, y]].map(|[y, x]| {
            let at = [(y, 4 * length), (x, 4)].map(|(index, stride)| Subscript {
                index,
                length,
                stride,
            });
            code.address(tile, &[], &at, HERE)
        });
        code.store(&own, &[(0, word)]);
        code.barrier(Fence::All, HERE);
        word = code.load(&mirrored, &[(0, Type::U32)])[0];
        to = [[column, x, y], [row, y, x]].map(|[global, local, other]| {
            let origin = code.apply(Op::Sub, &[global, local]);
            code.apply(Op::Add, &[origin, other])
        });
    }
    let to = code.address(target, &to, &[], HERE);
    code.store(&to, &[(0, word)]);
    Program::new(code.finish()).unwrap()
}

#[test]
fn every_strategy_transposes() {
    use Swapped::*;
    let cases =
        [(Load, [53, 70]), (Store, [53, 70]), (TileLoad(8), [16, 24]), (TileLoad(32), [64, 96])];
    for (swapped, [height, width]) in cases {
        let view = |storage, [height, width]: [i32; 2]| View {
            storage,
            offset: 0,
            extent: vec![height, width],
            strides: vec![width, 1],
            element_bytes: 4,
        };
        let words = (height * width) as u32;
        let case = Case {
            domain: if matches!(swapped, Load) { vec![width, height] } else { vec![height, width] },
            tile: if let TileLoad(size) = swapped { vec![size; 2] } else { Vec::new() },
            views: vec![view(0, [height, width]), view(1, [width, height])],
            storages: vec![bytes(&Vec::from_iter(0..words)), vec![u8::MAX; 4 * words as usize]],
            ..Case::default()
        };
        let column = |column| (0..height).map(move |row| (row * width + column) as u32);
        let expected: Vec<_> = (0..width).flat_map(column).collect();
        case.expect_of_every_strategy(|| program(swapped), 1, &expected);
    }
}
