//! The rules for a domain that hold on every device.

use super::Request;
use crate::{Error, ErrorKind, Result, types::geometry::check_fits};

const MOST_ITEMS: u64 = u32::MAX as u64;
const MOST_TILE_ITEMS: u64 = 1024;

#[inline]
pub(super) fn check(request: &Request<'_>) -> Result<()> {
    let Request { name, domain, tile, .. } = *request;
    let refuse = |cause: String| {
        Err(Error::new(ErrorKind::InvalidDomain, format!("`{name}` cannot be launched: {cause}")))
    };
    let (items, tile_items) = (count(domain), count(tile));
    if items == 0 || tile_items == 0 {
        check_fits(domain).or_else(|cause| refuse(cause.to_string()))?;
        let (what, extent) = if items == 0 { ("domain", domain) } else { ("tile", tile) };
        return refuse(format!(
            "its {what} is {extent:?}, but values for each dimension must be > 0"
        ));
    }
    if tile_items > MOST_TILE_ITEMS {
        return refuse(format!(
            "its tile {tile:?} has {tile_items} work-items, over the limit of {MOST_TILE_ITEMS}"
        ));
    }
    if let Some((&part, _)) = domain.iter().zip(tile).find(|&(part, tile)| part % tile != 0) {
        let advice = match part {
            i32::MAX => "and a padded one would not fit an `i32`",
            _ => "so `pad()` or `truncate()` it",
        };
        return refuse(format!(
            "the tile {tile:?} does not divide the domain {domain:?}, {advice}"
        ));
    }
    if items > MOST_ITEMS {
        return refuse(format!(
            "its domain {domain:?} has over {MOST_ITEMS} work-items, the limit"
        ));
    }
    Ok(())
}

#[inline]
fn count(extent: &[i32]) -> u64 {
    extent.iter().fold(1, |count, &part| count.saturating_mul(part.max(0) as u64))
}
