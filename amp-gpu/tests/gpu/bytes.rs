//! Accesses and transfers of any bytes, against the same on the host.

use amp_core::{
    ErrorKind,
    device::{Device, Rows},
    ir::{Fence, Id, Location, Op, Space, Subscript, Type},
};

use crate::{
    harness::{Run, Shorthand, assert_fails, kernel, on_each, over, tiled_kernel},
    random::Random,
};

fn noise(random: &mut Random, words: usize) -> Vec<u32> {
    (0..words).map(|_| random.next() as u32).collect()
}

/// The `ty` at the start of `bytes`, extended as `as` would.
fn extended(bytes: &[u8], ty: Type) -> u32 {
    let constant = amp_core::ir::Constant::from_le_bytes(ty, &bytes[..ty.bytes() as usize]);
    constant.integer() as u32
}

/// Elements, each as its size and the fields that a kernel uses.
const LAYOUTS: [(u32, &[(u32, Type)]); 9] = [
    (1, &[(0, Type::U8)]),
    (2, &[(0, Type::I16)]),
    (3, &[(0, Type::U8), (1, Type::I8), (2, Type::U8)]),
    (3, &[(0, Type::I8), (2, Type::U8)]),
    (4, &[(0, Type::U8), (1, Type::U8), (2, Type::U8), (3, Type::I8)]),
    (6, &[(0, Type::U16), (2, Type::I16), (5, Type::U8)]),
    (7, &[(1, Type::U8), (2, Type::U8), (3, Type::U8), (4, Type::I8), (6, Type::U8)]),
    (8, &[(0, Type::U32), (5, Type::I8)]),
    (8, &[(0, Type::U16), (2, Type::U16), (4, Type::I16), (6, Type::U16)]),
];

/// Each item halves the fields of its element, and keeps their sum.
#[test]
fn neighbouring_bytes_are_left_alone() {
    const ITEMS: usize = 70;
    for (size, fields) in LAYOUTS {
        let program = kernel(1, |b| {
            let (elements, sums) = (b.view("elements", 1, size), b.view("sums", 1, 4));
            let (item, mut sum) = (b.id(Id::Global, 0), b.constant(0u32));
            let (address, mut halves) = (b.at(elements, &[item]), Vec::new());
            for (value, &(offset, ty)) in b.load(&address, fields).into_iter().zip(fields) {
                let (wide, one) = (b.apply(Op::Cast(Type::U32), &[value]), b.constant(1u32));
                let half = b.apply(Op::Shr, &[wide, one]);
                sum = b.apply(Op::Add, &[sum, wide]);
                halves.push((offset, b.apply(Op::Cast(ty), &[half])));
            }
            b.store(&address, &halves);
            b.put(sums, item, sum);
        });
        let alignment = fields.iter().map(|(_, ty)| ty.bytes() as usize).max().unwrap();
        on_each(|tester| {
            for offset in (0..8).step_by(alignment) {
                let mut words = noise(&mut Random(offset as u64), 2 * ITEMS + 4);
                let (all, sums) = (tester.view(&words), tester.zeros(ITEMS));
                let elements = all.line(offset, ITEMS as i32, size);
                tester.run(&program, over(&[ITEMS as i32], &[&elements, &sums])).unwrap();
                let bytes = &mut bytemuck::cast_slice_mut::<_, u8>(&mut words)[offset..];
                let expected = bytes.chunks_mut(size as usize).take(ITEMS).map(|element| {
                    fields.iter().fold(0u32, |sum, &(offset, ty)| {
                        let field = &mut element[offset as usize..][..ty.bytes() as usize];
                        let value = extended(field, ty);
                        field.copy_from_slice(&(value >> 1).to_le_bytes()[..field.len()]);
                        sum.wrapping_add(value)
                    })
                });
                assert_eq!(tester.read::<u32>(&sums), Vec::from_iter(expected), "{fields:?}");
                assert_eq!(tester.read::<u32>(&all), words, "{fields:?} from {offset}");
            }
        });
    }
}

/// Triples of bytes go from a table through a local array and tile memory, mirrored in each.
#[test]
fn every_kind_of_memory_holds_bytes() {
    let triple = [0, 1, 2].map(|offset| (offset, Type::U8));
    for length in [5, 3_000] {
        let data: Vec<u8> = (0..3 * length).map(|k| (k * 7 + 1) as u8).collect();
        let program = tiled_kernel(1, |b| {
            let output = b.view("output", 1, 3);
            let odd = b.memory("odd", Space::Table([9].into()), 1);
            let table = b.memory("table", Space::Table(data[..].into()), 3 * length);
            let (own, shared) =
                (b.memory("own", Space::Local, 3 * length), b.memory("shared", Space::Tile, 15));
            let (item, last) = (b.id(Id::Global, 0), b.constant(length as i32 - 1));
            let at = |b: &mut amp_core::ir::Builder, memory, index, length| {
                let subscript = Subscript { index, length, stride: 3 };
                b.address(memory, &[], &[subscript], Location::caller())
            };
            let copy = |b: &mut amp_core::ir::Builder, from: &_, to: &_| {
                let fields: Vec<_> = (0..).zip(b.load(from, &triple)).collect();
                b.store(to, &fields);
            };
            let first = b.address(odd, &[], &[], Location::caller());
            let nine = b.load(&first, &[(0, Type::U8)])[0];
            let (nine, end) = (b.apply(Op::Cast(Type::I32), &[nine]), b.constant(5));
            b.count(end, |b, index, _| {
                let mirror = b.apply(Op::Sub, &[last, index]);
                let (from, to) = (at(b, table, index, length), at(b, own, mirror, length));
                copy(b, &from, &to);
            });
            let (mirror, four) = (b.apply(Op::Sub, &[last, item]), b.with(Op::Sub, nine, 5));
            let other = b.apply(Op::Sub, &[four, item]);
            let (from, to) = (at(b, own, mirror, length), at(b, shared, other, 5));
            copy(b, &from, &to);
            b.barrier(Fence::Tile, Location::caller());
            let (from, to) = (at(b, shared, item, 5), b.at(output, &[item]));
            copy(b, &from, &to);
        });
        on_each(|tester| {
            let output = tester.zeros(4).line(1, 5, 3);
            tester.run(&program, Run { tile: &[5], ..over(&[5], &[&output]) }).unwrap();
            let expected = Vec::from_iter(data[..15].chunks(3).rev()).concat();
            assert_eq!(tester.read::<u8>(&output), [&[0], &expected[..]].concat());
        });
    }
}

#[test]
fn an_empty_view_may_be_captured_but_not_indexed() {
    let program = kernel(1, |b| {
        let (quads, output) = (b.view("quads", 1, 16), b.view("output", 1, 4));
        let (item, reads) = (b.id(Id::Global, 0), b.parameter(Type::Bool, "reads"));
        let length = b.extent(quads, 0);
        b.when(reads, |b| _ = b.get(quads, item, Type::U32));
        b.put(output, item, length);
    });
    on_each(|tester| {
        let (empty, output) = (tester.zeros(0).line(0, 0, 16), tester.view(&[7]));
        let run = |reads| {
            tester.run(&program, Run { scalars: &[reads], ..over(&[1], &[&empty, &output]) })
        };
        assert_eq!((run(0), tester.read::<i32>(&output)), (Ok(()), vec![0]));
        assert_fails(run(1), ErrorKind::OutOfBounds, &["[0] is outside the extent [0]"]);
    });
}

#[test]
fn transfers_move_exactly_their_rows() {
    const SIZE: usize = 1_003;
    let place = |random: &mut Random, length: usize, count: usize, unit: usize| {
        let stride = length + unit * random.pick(&[0, 1, 5]);
        let room = SIZE / 2 - (count - 1) * stride - length;
        let offset = random.pick(&[random.0 as usize % room / unit * unit, room + 1]);
        Rows { offset, length, count, stride }
    };
    on_each(|tester| {
        let mut random = Random(3);
        let buffers = [false, true].map(|shared| tester.allocate(SIZE, shared).unwrap());
        let mut model = [[0u8; SIZE]; 2];
        for _ in 0..300 {
            let unit = random.pick(&[1, 1, 2, 4]);
            let (length, count) = (unit * (1 + random.below(5)), random.pick(&[1, 1, 2, 12]));
            let [low, mut high] = [(); 2].map(|()| place(&mut random, length, count, unit));
            high.offset += SIZE / 2;
            let [from, to] = [(); 2].map(|()| random.below(2));
            let bytes = |model: &[u8], rows: &[Rows]| -> Vec<u8> {
                rows.iter().flat_map(|rows| rows.runs()).flatten().map(|k| model[k]).collect()
            };
            let (rows, data) = if random.below(2) == 0 {
                let data = Vec::from_iter((0..2 * low.bytes()).map(|_| random.next() as u8));
                tester.gpu.upload(&*buffers[to], &[high, low], &data).unwrap();
                (vec![high, low], data)
            } else {
                tester.gpu.copy(&*buffers[from], &*buffers[to], &[(low, high)]).unwrap();
                (vec![high], bytes(&model[from], &[low]))
            };
            let places = rows.iter().flat_map(|rows| rows.runs()).flatten();
            places.zip(data).for_each(|(k, byte)| model[to][k] = byte);
            for rows in [&[high, low][..], &[Rows::run(0..SIZE)]] {
                let (download, mut received) = (tester.download_now(&*buffers[to], rows), None);
                download.unwrap().wait(&mut |bytes| received = Some(bytes.to_vec())).unwrap();
                assert_eq!(received, Some(bytes(&model[to], rows)), "{low:?} and {high:?}");
            }
        }
    });
}
