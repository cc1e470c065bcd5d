//! The order in which `ref` runs the work-items.

use smallvec::{SmallVec, smallvec};

use crate::types::geometry;

/// Numbers the work-items tile by tile. An untiled domain has tiles of one item.
#[derive(Clone)]
pub(super) struct ItemOrder {
    domain: Vec<i32>,
    tile: Vec<i32>,
    pub(super) tiles: u32,
    pub(super) tile_items: u32,
}

impl ItemOrder {
    pub(super) fn new(domain: &[i32], tile: &[i32]) -> Self {
        let count = |extent: &[i32]| geometry::size(extent) as u32;
        let tile = if tile.is_empty() { vec![1; domain.len()] } else { tile.into() };
        Self {
            tiles: count(domain) / count(&tile),
            tile_items: count(&tile),
            domain: domain.into(),
            tile,
        }
    }

    pub(super) fn global(&self, item: u32) -> SmallVec<[i32; 4]> {
        let (mut tile, mut local) = (item / self.tile_items, item % self.tile_items);
        let mut global: SmallVec<_> = smallvec![0; self.domain.len()];
        for axis in (0..global.len()).rev() {
            let (size, tiles) =
                (self.tile[axis] as u32, (self.domain[axis] / self.tile[axis]) as u32);
            global[axis] = (tile % tiles * size + local % size) as i32;
            (tile, local) = (tile / tiles, local / size);
        }
        global
    }

    /// The inverse of [`ItemOrder::global`].
    pub(super) fn number(&self, global: &[i32]) -> u32 {
        let (mut tile, mut local) = (0, 0);
        for ((&part, &size), &whole) in global.iter().zip(&self.tile).zip(&self.domain) {
            tile = tile * (whole / size) as u32 + (part / size) as u32;
            local = local * size as u32 + (part % size) as u32;
        }
        tile * self.tile_items + local
    }

    pub(super) fn clock(&self, item: u32, phase: u32) -> Clock {
        Clock { item, first_in_tile: item - item % self.tile_items, phase }
    }
}

/// When an access happens.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub(super) item: u32,
    pub(super) first_in_tile: u32,
    pub(super) phase: u32,
}
