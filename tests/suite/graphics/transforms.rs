//! glam's matrices, quaternions and other widths mean in a kernel what they mean on the host.

use amp::{glam::*, prelude::*};

use super::vectors::{as_in_glam, inputs};
use crate::devices::on_every_device;

/// Its diagonal is large, so that its inverse is well conditioned.
#[restrict]
fn pose(a: Vec4, b: Vec4, c: Vec4) -> Mat4 {
    mat4(a, b, c, a.wzyx()) * 0.1 + Mat4::from_diagonal(Vec4::splat(4.0))
}

as_in_glam!(mat4_methods, 0.0, |a, b, c| {
    let (m, point) = (pose(a, b, c), c.xyz());
    let mut changed = m.transpose();
    changed *= m;
    changed.y_axis.z -= 1.0;
    let placed =
        Mat4::from_scale_rotation_translation(a.xyz(), Quat::from_vec4(b.normalize()), point);
    [
        changed * a,
        m.inverse() * b,
        (2.0 * m - -changed / 3.0).row((a.x > 0.0) as usize),
        [m, placed].iter().product::<Mat4>().col(2 + (b.x > 0.0) as usize),
        placed.transform_point3(point).extend(m.determinant()),
        m.project_point3(point * 0.1).extend(m.to_cols_array()[6]),
        (Mat4::from_translation(point) * Mat4::from_scale(b.xyz())).transform_vector3(point).xyzz(),
        Mat4::ZERO.try_inverse().unwrap_or_default().mul_vec4(a),
        Mat4::from_cols_array_2d(&m.to_cols_array_2d()).diagonal(),
    ]
});

as_in_glam!(small_matrices, 0.0, |a, b, c| {
    let m = Mat3::from_mat4(pose(a, b, c));
    let (flat, point) = (Mat2::from_mat3(m), c.xy());
    [
        (m * m.transpose() * a.xyz()).extend(m.determinant()),
        (m.inverse() * b.xyz()).extend(flat.determinant()),
        (flat.inverse() * point, (flat * flat + Mat2::default()).y_axis).into(),
        (m.transform_point2(point), Mat3::from_translation(a.xy()).transform_vector2(point)).into(),
        (Mat3::from_quat(Quat::from_vec4(a.normalize())) * b.xyz())
            .extend((m == m.abs()) as u8 as f32),
    ]
});

as_in_glam!(affine_transforms, 0.0, |a, b, c| {
    let m = Mat3A::from_mat4(pose(a, b, c));
    let (turn, point) = (Quat::from_vec4(b.normalize()), c.xyz());
    let placed = Affine3A::from_scale_rotation_translation(a.xyz(), turn, point);
    let both = placed * Affine3A { matrix3: m, translation: b.xyz().to_vec3a() }.inverse();
    let flat = Affine2::from_mat2_translation(Mat2::from_mat3(m.into()), a.xy());
    let moved = [flat, Affine2::from_translation(b.xy()), Affine2::default()];
    [
        (m * m.inverse() * point).extend(m.determinant()),
        both.transform_point3(point).extend(both.translation.x),
        both.transform_vector3a(m * both.matrix3.y_axis).extend(both.is_finite() as u8 as f32),
        Mat4::from(both) * c,
        Affine3::from_mat4(pose(a, b, c)).transform_point3(point).xyzx(),
        (
            moved.iter().product::<Affine2>().transform_point2(c.xy()),
            flat.transform_vector2(b.xy()),
        )
            .into(),
    ]
});

as_in_glam!(quaternions, 0.0, |a, b, c| {
    let (p, q) = (Quat::from_vec4(a).normalize(), quat(b.x, b.y, b.z, b.w).normalize());
    [
        (p * q.inverse()).into(),
        (p * c.xyz()).extend(p.dot(q)),
        Vec4::from([p, q, Quat::default()].into_iter().product::<Quat>()),
        Vec4::from_array((-p + q * 2.0 - p / 3.0).to_array()),
        p.lerp(q, 0.25).into(),
    ]
});

as_in_glam!(rotations, 4e-6, |a, b, c| {
    let (axis, angle, point) = (a.xyz().normalize(), c.w * 0.3, c.xyz() * 0.1);
    let (p, q) = (Quat::from_axis_angle(axis, angle), Quat::from_vec4(b.normalize()));
    let turns =
        Quat::from_rotation_x(angle) * Quat::from_rotation_y(b.x) * Quat::from_rotation_z(b.y);
    let matrix =
        Mat4::from_rotation_x(angle) * Mat4::from_rotation_y(b.x) * Mat4::from_rotation_z(b.y);
    [
        turns.into(),
        matrix * point.extend(1.0),
        p.slerp(q, 0.25).into(),
        (Mat3::from_axis_angle(axis, angle) * point).extend(q.to_axis_angle().1),
        Mat3::from_scale_angle_translation(point.xy(), angle, point.yz())
            .transform_point2(point.zx())
            .xyxy(),
    ]
});

as_in_glam!(aligned_vectors_and_options, 0.0, |a, b, c| {
    let (p, q) = (Vec3A::from(a.xyz()), vec3a(b.x, b.y, b.z));
    let (unit, length) = c.xyz().normalize_and_length();
    [
        Vec3A::select(p.cmplt(q), p.cross(q), p.normalize()).extend(p.dot(q)),
        (c.xyz() * (a.x > 0.0) as u8 as f32).try_normalize().unwrap_or(Vec3::X).extend(length),
        unit.any_orthonormal_pair().0.extend(a.max_position() as f32),
        unit.any_orthogonal_vector().extend(b.min_position() as f32),
        a.move_towards(b, 9.0) + Vec4::from_slice(&c.to_array()),
    ]
});

#[test]
#[kernel]
fn every_width_is_an_element() {
    #[restrict]
    fn mixed(pixel: U8Vec3, centre: DVec3) -> (U8Vec3, I64Vec2, DVec3) {
        let wide = (pixel.as_u16vec3() * 3) >> 2u32;
        let far = wide.xy().as_i64vec2() * i64vec2(1 << 40, -7);
        let turned = DMat3::from_cols(centre, DVec3::Y, pixel.as_dvec3()) * centre;
        let signs = pixel.as_i8vec3().signum().abs().as_u8vec3();
        (pixel.saturating_add(wide.zyx().as_u8vec3()) - signs, far.abs(), turned.cross(centre))
    }

    let pixels = Vec::from_iter((0..50u8).map(|k| U8Vec3::new(k, 5 * k, 255 - k)));
    let centre = DVec3::new(0.5, -1.25, 3.0);
    on_every_device(|queue| {
        let bytes = Array::new_on(queue, [50], &pixels)?;
        let (longs, doubles) = (Array::zeros_on(queue, [50])?, Array::zeros_on(queue, [50])?);
        queue.parallel_for_each([50], |i| {
            (bytes[i], longs[i], doubles[i]) = mixed(bytes[i], centre)
        })?;
        let (bytes, longs, doubles) = (bytes.to_vec()?, longs.to_vec()?, doubles.to_vec()?);
        for (k, &pixel) in pixels.iter().enumerate() {
            assert_eq!((bytes[k], longs[k], doubles[k]), mixed(pixel, centre));
        }
        Ok(())
    });
}

#[test]
#[kernel]
fn slices_hold_padded_types_and_masks() {
    let poses = Vec::from_iter((0..9).map(|k| Affine3A::from_translation(Vec3::splat(k as f32))));
    let step = |pose: &Affine3A| pose.transform_point3a(Vec3A::X);
    on_every_device(|queue| {
        let (mut points, mut masks) = (vec![Vec3A::ZERO; 9], vec![BVec3A::FALSE; 9]);
        queue.parallel_for_each(0..poses.len(), |k| {
            points[k] = poses[k].transform_point3a(Vec3A::X);
            masks[k] = points[k].cmpgt(Vec3A::splat(4.0));
            masks[k].set(k % 3, true);
        })?;
        assert_eq!(points, Vec::from_iter(poses.iter().map(step)));
        for (k, (mask, point)) in masks.iter().zip(points).enumerate() {
            assert_eq!(mask.bitmask(), point.cmpgt(Vec3A::splat(4.0)).bitmask() | 1 << (k % 3));
        }
        Ok(())
    });
}

#[test]
#[kernel]
fn transforms_are_elements_and_captures() {
    let poses = Vec::from_iter((0..5).map(|k| Mat4::from_scale(Vec3::splat(k as f32))));
    let (step, turn) = (Mat4::from_translation(Vec3::Y), Quat::from_xyzw(0.0, 0.0, 1.0, 0.0));
    on_every_device(|queue| {
        let found = Array::new_on(queue, [5], &poses)?;
        queue.parallel_for_each([5], |i| {
            found[i] *= step * Mat4::from_quat(turn);
            found[i].w_axis.x = 7.0;
        })?;
        for (found, pose) in found.to_vec()?.into_iter().zip(&poses) {
            let mut expected = pose * (step * Mat4::from_quat(turn));
            expected.w_axis.x = 7.0;
            assert_eq!(found, expected);
        }
        Ok(())
    });
}
