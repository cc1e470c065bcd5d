//! Samples. Every device finds the texels with this code, and a GPU blends them in hardware.

use glam::{IVec3, Vec2, Vec3, Vec4};

use super::{
    AddressMode, Coordinates, Filter, FloatFormat, Sampler,
    intrinsics::{Intrinsic, Intrinsics as _},
    levels::{Level, Levels},
};
use crate::restrict;

/// The point in the texture that has the same colour as `point`, if the mode repeats the texture.
#[restrict]
fn folded(point: Vec3, mode: AddressMode) -> Vec3 {
    if mode == AddressMode::Wrap {
        point.fract_gl()
    } else if mode == AddressMode::Mirror {
        let there_and_back = (point * 0.5).fract_gl() * 2.0;
        there_and_back.min(2.0 - there_and_back)
    } else {
        point
    }
}

/// Unlike a plain `lerp`, it keeps a colour that both have, and ignores one that has no weight.
#[restrict]
fn blend(a: Vec4, b: Vec4, weight: f32) -> Vec4 {
    let step = b - a;
    let mut blended = a + step * weight;
    if !step.is_finite() {
        let weighted = a * (1.0 - weight) + b * weight;
        let weighted = if weight <= 0.0 {
            a
        } else if weight >= 1.0 {
            b
        } else {
            weighted
        };
        blended = Vec4::select(step.abs().cmple(Vec4::splat(f32::MAX)), blended, weighted);
    }
    blended
}

#[restrict]
impl<F: FloatFormat, const N: usize> Levels<F, N> {
    #[track_caller]
    pub(super) fn sample(
        &self,
        sampler: Sampler,
        point: impl Coordinates<N>,
        level: f32,
    ) -> F::Texel {
        let point: Vec3 = Intrinsic::<F>::transmute(point);
        let level = if level > 0.0 { level.min((self.count - 1) as f32) } else { 0.0 };
        let colour = if sampler.filter == Filter::Point {
            self.nearest(sampler, point, self.level((level + 0.5) as i32))
        } else {
            let larger = self.linear(sampler, point, self.level(level as i32));
            if level > level.floor() {
                let smaller = self.linear(sampler, point, self.level(level as i32 + 1));
                blend(larger, smaller, level.fract())
            } else {
                larger
            }
        };
        Intrinsic::<F>::transmute(colour)
    }

    #[track_caller]
    pub(super) fn gather(&self, sampler: Sampler, point: Vec2) -> [F::Texel; 4] {
        let level = self.level(0);
        let (size, point) = (level.size.as_vec3(), point.extend(0.5));
        let first_centre = (point * size - 0.5).floor() + 0.5;
        [Vec3::Y, Vec3::new(1.0, 1.0, 0.0), Vec3::X, Vec3::ZERO].map(|step| {
            Intrinsic::<F>::transmute(self.nearest(sampler, (first_centre + step) / size, level))
        })
    }

    #[track_caller]
    fn colour(&self, level: Level, at: IVec3) -> Vec4 {
        Intrinsic::<F>::transmute(self.values(level, at))
    }

    /// `point` in texels.
    fn scaled(point: Vec3, sampler: Sampler, level: Level) -> Vec3 {
        let scaled = folded(point, sampler.address_mode) * level.size.as_vec3();
        Vec3::select(Self::AXES, scaled, Vec3::splat(0.5))
    }

    #[track_caller]
    fn nearest(&self, sampler: Sampler, point: Vec3, level: Level) -> Vec4 {
        let at = Self::scaled(point, sampler, level);
        let is_inside = (at.cmpge(Vec3::ZERO) & at.cmplt(level.size.as_vec3())).all();
        let colour = self.colour(level, at.as_ivec3().clamp(IVec3::ZERO, level.size - 1));
        if sampler.address_mode == AddressMode::Border && !is_inside {
            sampler.border
        } else {
            colour
        }
    }

    #[track_caller]
    fn linear(&self, sampler: Sampler, point: Vec3, level: Level) -> Vec4 {
        let (at, size) = (Self::scaled(point, sampler, level), level.size.as_vec3());
        let wraps = sampler.address_mode == AddressMode::Wrap;
        let margin = Vec3::splat(if wraps { 0.0 } else { 0.5 });
        let inside = Vec3::select(Self::AXES, at.clamp(margin, size - margin), Vec3::splat(0.5));
        // Not every GPU filters 32-bit floats, and those that do have coarse weights.
        let colour = if !Intrinsic::<F>::is_hardware() || F::BITS == 32 {
            self.blended(level, inside - 0.5, wraps)
        } else {
            let colour = self.filtered(level, inside / size);
            // Hardware may make NaN of an infinite texel that has no weight.
            if F::HAS_INFINITY && !colour.is_finite() {
                self.blended(level, inside - 0.5, wraps)
            } else {
                colour
            }
        };
        if sampler.address_mode != AddressMode::Border {
            return colour;
        }
        // The weight that clamping has moved to the edge belongs to the border.
        let covered = (at.min(size - at) + 0.5).saturate().element_product();
        if covered > 0.0 { blend(colour, sampler.border, 1.0 - covered) } else { sampler.border }
    }

    #[track_caller]
    fn filtered(&self, level: Level, point: Vec3) -> Vec4 {
        Intrinsic::<F>::transmute(if N == 3 {
            Intrinsic::<F>::filter(&self.texels, point, level.number)
        } else {
            Intrinsic::<F>::filter(&self.texels, point.truncate(), level.number)
        })
    }

    /// `at` is in texels from the centre of the first.
    #[track_caller]
    fn blended(&self, level: Level, at: Vec3, wraps: bool) -> Vec4 {
        let (below, last) = (at.floor().as_ivec3(), level.size - 1);
        let (weight, after_last) = (at.fract_gl(), if wraps { IVec3::ZERO } else { last });
        let low = IVec3::select(below.cmplt(IVec3::ZERO), last, below.min(last));
        let high = IVec3::select(below.cmplt(last), below + 1, after_last);
        let row = |y: i32, z: i32| {
            let [left, right] = [low.x, high.x].map(|x| self.colour(level, IVec3::new(x, y, z)));
            blend(left, right, weight.x)
        };
        let slice = |z: i32| {
            if N == 1 { row(0, z) } else { blend(row(low.y, z), row(high.y, z), weight.y) }
        };
        if N == 3 { blend(slice(low.z), slice(high.z), weight.z) } else { slice(0) }
    }
}
