//! The WGSL text, and its way to the languages of drivers that are not here. These need no adapter.

use std::{env, fs, panic::catch_unwind, path::PathBuf};

use amp_core::{
    ErrorKind,
    device::Program,
    ir::{Id, Op, Space, Type},
};
use naga::{
    back::{hlsl, msl, spv},
    valid::{Capabilities, ValidationFlags, Validator},
};

use crate::{
    harness::{Shorthand, assert_fails, kernel, tiled_kernel},
    math::FUNCTIONS,
    operations::operations,
    programs::generate,
};

pub(crate) fn translate(program: &Program, tile: &[i32]) -> String {
    let text = amp_gpu::wgsl(program, tile).unwrap();
    translate_text(&text);
    text
}

fn translate_text(text: &str) {
    let module = naga::front::wgsl::parse_str(text)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(text)));
    let mut validator = Validator::new(ValidationFlags::all(), Capabilities::all());
    let info = validator.validate(&module).unwrap();
    spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap();
    // wgpu has `f64` only on Vulkan.
    if !text.contains("enable wgpu_f64") {
        let (options, pipeline) = Default::default();
        hlsl::Writer::new(&mut String::new(), &options, &pipeline)
            .write(&module, &info, None)
            .unwrap();
        let options = msl::Options { lang_version: (2, 3), ..Default::default() };
        msl::write_string(&module, &info, &options, &Default::default()).unwrap();
    }
}

#[test]
#[ignore = "it checks the shaders that earlier tests have left in the directory AMP_DUMP"]
fn dumped_shaders_translate() {
    let directory = env::var_os("AMP_DUMP").expect("AMP_DUMP names a directory");
    let paths: Vec<_> =
        fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path()).collect();
    let fails = |path: &&PathBuf| {
        catch_unwind(|| translate_text(&fs::read_to_string(path).unwrap())).is_err()
    };
    let failures: Vec<_> = paths.iter().filter(fails).collect();
    assert!(!paths.is_empty() && failures.is_empty(), "of {} shaders: {failures:#?}", paths.len());
}

#[test]
fn random_kernels_translate() {
    for seed in 0..5 {
        translate(&generate(seed, false), &[]);
        assert!(translate(&generate(seed, true), &[16]).contains("@workgroup_size(16, 1, 1)"));
    }
}

#[test]
fn all_operations_translate() {
    for ty in [Type::I32, Type::U32, Type::F32, Type::I64, Type::U64, Type::F64] {
        let mut ops = operations(ty, |to| to != Type::F64);
        ops.extend(FUNCTIONS.iter().flat_map(|&f| [Op::Math(f), Op::FastMath(f)]));
        ops.retain(|op| op.result_type(&vec![ty; op.arity()]).is_some());
        let program = kernel(1, |b| {
            let (data, item) = (b.view("data", 1, 8), b.id(Id::Global, 0));
            let address = b.at(data, &[item]);
            let operands = [b.load(&address, &[(0, ty)])[0]; 3];
            for op in ops {
                let result = b.apply(op, &operands[..op.arity()]);
                if !op.is_comparison() {
                    b.store(&address, &[(0, result)]);
                }
            }
        });
        assert!(translate(&program, &[]).contains(&ty.to_string()));
    }
}

#[test]
fn the_text_has_the_users_names() {
    let program = kernel(1, |b| {
        let (prices, rate) = (b.view("prices", 1, 4), b.parameter(Type::F32, "rate"));
        let item = b.id(Id::Global, 0);
        let mut value = b.get(prices, item, Type::F32);
        // WGSL reserves some of these, and the shader uses others.
        for name in ["interest", "loop", "select", "main", "launch", "größe", "__x", "_"] {
            value = b.apply(Op::Mul, &[value, rate]);
            b.name(value, name);
        }
        b.put(prices, item, value);
    });
    let text = translate(&program, &[]);
    for part in [" prices: array<u32>", "let rate =", "let interest ="] {
        assert!(text.contains(part), "`{part}` is not in {text}");
    }
}

#[test]
fn a_kernel_that_cannot_fault_has_nothing_to_report() {
    let program = tiled_kernel(1, |b| {
        let (shared, local) = (b.memory("shared", Space::Tile, 256), b.id(Id::Local, 0));
        b.put(shared, local, local);
    });
    let text = translate(&program, &[64]);
    assert!(!text.contains("fault") && !text.contains("print"), "{text}");
    assert!(translate(&program, &[65]).contains("faults"));
    assert_fails(amp_gpu::wgsl(&program, &[8, 8]), ErrorKind::InvalidArgument, &["rank 1"]);
}
