use crate::{
    ErrorKind,
    device::Program,
    ir::{Kernel, MathFunction, Op, Type},
    legalize::{
        Exact, Support, scalars,
        size::{largest_operation, operation_size},
    },
    testing::builder,
};

fn repeated(op: Op, ty: Type, count: usize) -> Kernel {
    let mut code = builder(false);
    let start = code.parameter(Type::I32, "x");
    let start = code.apply(Op::Cast(ty), &[start]);
    (0..count).fold(start, |x, _| code.apply(op, &[x, start][..op.arity()]));
    code.finish()
}

#[test]
fn a_kernel_that_would_grow_too_large_is_refused() {
    let sine = Op::Math(MathFunction::Sin);
    let bare = Support { has_i64: false, ..Support::FULL };
    assert!(Program::new(repeated(sine, Type::F64, 2000)).is_ok());
    for error in [
        Program::new(repeated(sine, Type::F32, 20_000)).err(),
        Program::new(repeated(Op::Div, Type::U128, 20_000)).err(),
        scalars(&repeated(sine, Type::F64, 2000), bare).err(),
    ] {
        let error = error.unwrap();
        assert_eq!(error.kind(), ErrorKind::Unsupported);
        assert!(error.to_string().contains("but the limit is 2000000"), "{error}");
    }
}

#[test]
fn the_largest_operations_are_within_their_bound() {
    let exact = Some(Exact { fuses: true, trusts_normal_arithmetic: true });
    for support in [Support::FULL, Support { has_i64: false, has_f64: false, exact }] {
        let functions = [MathFunction::Powf, MathFunction::Tan].map(|f| (Op::Math(f), Type::F64));
        for (op, ty) in
            functions.into_iter().chain([(Op::MulAdd, Type::F64), (Op::Rem, Type::I128)])
        {
            let size = operation_size(op, ty, support);
            assert!((100..largest_operation(support)).contains(&size), "{op} takes {size}");
        }
    }
}
