//! `read()` and `write()`.

use amp::{ErrorKind::Conflict, prelude::*};

use super::kernels::{add, increase};
use crate::devices::{assert_fails, on_every_device};

#[test]
fn a_contiguous_guard_is_the_users_own_memory() -> amp::Result<()> {
    let mut data = [1, 2, 3, 4];
    let second_row = data[2..].as_ptr();
    let matrix = ArrayViewMut::new([2, 2], &mut data)?;
    assert_eq!(matrix.project(1)?.read()?.as_ptr(), second_row);
    assert_eq!(matrix.section([1, 0], [1, 2])?.write()?.as_ptr(), second_row);
    Ok(())
}

#[test]
fn a_guard_on_a_section_with_gaps_writes_back() {
    on_every_device(|queue| {
        let view = Array::new_on(queue, [2, 3], &[1, 2, 3, 4, 5, 6])?.view_mut();
        view.section([0, 1], [2, 2])?.write()?.reverse();
        increase(queue, &view, 10)?;
        assert_eq!(view.to_vec()?, [11, 16, 15, 14, 13, 12]);
        Ok(())
    });
}

#[test]
fn a_read_guard_lets_in_only_readers() {
    on_every_device(|queue| {
        let view = Array::new_on(queue, [1, 2], &[1, 2])?.view_mut();
        let other = Array::zeros_on(queue, [1, 2])?.view_mut();
        let guard = view.read()?;
        add(queue, &view.read_only(), &other)?;
        assert_eq!((other.to_vec()?, view.read()?[1]), (vec![1, 2], 2));
        assert_fails(increase(queue, &view, 1), Conflict, &["read()"]);
        assert_fails(view.set([0, 1], 0), Conflict, &["read()"]);
        assert_fails(view.write(), Conflict, &["read()"]);
        assert_fails(copy(&other, &view), Conflict, &["read()"]);
        drop(guard);
        increase(queue, &view, 1)?;
        assert_eq!(view.to_vec()?, [2, 3]);
        Ok(())
    });
}

#[test]
fn a_write_guard_holds_its_own_section_alone() {
    on_every_device(|queue| {
        let mut data = [0; 4];
        let view = ArrayViewMut::new([2, 2], &mut data)?;
        let (top, bottom) = (view.section([0, 0], [1, 2])?, view.section([1, 0], [1, 2])?);
        let mut guard = top.write()?;
        increase(queue, &bottom, 1)?;
        assert_fails(add(queue, &top.read_only(), &bottom), Conflict, &["write()"]);
        assert_fails(view.to_vec(), Conflict, &["write()"]);
        assert_fails(top.get([0, 0]), Conflict, &["write()"]);
        assert_fails(view.synchronize_to(queue), Conflict, &["write()"]);
        assert_fails(copy(&top, &bottom), Conflict, &["write()"]);
        drop((view, top, bottom));
        guard.fill(7);
        drop(guard);
        assert_eq!(data, [7, 7, 1, 1]);
        Ok(())
    });
}

#[test]
fn discard_and_refresh_leave_guarded_elements_alone() {
    on_every_device(|queue| {
        let view = Array::new_on(queue, [1, 2], &[1, 2])?.view_mut();
        view.set([0, 0], 5)?;
        let guard = view.read()?;
        view.refresh();
        view.discard_data();
        assert_eq!((view.to_vec()?, &*guard), (vec![5, 2], &[5, 2][..]));
        drop(guard);
        increase(queue, &view, 1)?;
        assert_eq!(view.to_vec()?, [6, 3]);
        Ok(())
    });
}
