//! What `ref` finds. That it finds nothing in correct kernels, every other test shows.

use amp::{
    ErrorKind::{Race, Uninitialized},
    prelude::*,
};

use crate::devices::{assert_fails, queue};

fn line(offset: u32, from: u32) -> String {
    format!("sanitizer.rs:{}:", from + offset)
}

#[test]
#[kernel]
fn races_name_both_items_and_both_lines() -> amp::Result<()> {
    let queue = queue("ref");
    let (data, here) = (Array::<i32>::zeros_on(&queue, [8])?, line!());
    let read_then_write = queue.parallel_for_each([7], |i| {
        let next = data[i + 1];
        data[i] = next;
    });
    let parts = [
        "read of `data`",
        &line(2, here),
        "work-item [0]",
        "write",
        &line(3, here),
        "work-item [1]",
    ];
    assert_fails(read_then_write, Race, &parts);
    let write_then_read = queue.parallel_for_each([7], |i| data[i + 1] = data[i]);
    assert_fails(write_then_read, Race, &["the write of `data`", "the read"]);
    let two_writes = queue.parallel_for_each([8], |i| data[i / 4] = 1);
    assert_fails(two_writes, Race, &["the write of `data`", "and the write"]);
    let write_and_atomic = queue.parallel_for_each([2], |i| {
        if i[0] == 0 {
            data[0] = 1
        } else {
            data.fetch_add(0, 1);
        }
    });
    assert_fails(write_and_atomic, Race, &["atomic update"]);
    Ok(())
}

#[test]
#[kernel]
fn races_are_found_through_aliases() -> amp::Result<()> {
    let mut data = [0u32; 8];
    let whole = ArrayViewMut::from_slice(&mut data)?;
    let shifted = whole.section([1], [7])?.reinterpret_as::<f32>()?.read_only();
    let result = queue("ref").parallel_for_each([7], |i| whole[i] = shifted[i].to_bits());
    assert_fails(result, Race, &["`shifted`", "`whole`"]);
    Ok(())
}

#[test]
#[kernel]
fn only_the_right_barrier_orders_a_tile() -> amp::Result<()> {
    let (queue, domain) = (queue("ref"), Extent::new([8]).tile::<4>());
    let data = Array::<i32>::zeros_on(&queue, [8])?;
    let no_barrier = queue.parallel_for_each(domain, |t| {
        let shared = tile_static![i32; 4];
        shared[t.local] = 1;
        data[t] = shared[3 - t.local[0]];
    });
    assert_fails(no_barrier, Race, &["data race", "`shared`", "work-item [1]", "work-item [2]"]);
    let rewritten_too_soon = queue.parallel_for_each(domain, |t| {
        let shared = tile_static![i32; 4];
        for round in 0..2 {
            shared[t.local] = round;
            t.barrier.wait();
            data[t] += shared[3 - t.local[0]];
        }
    });
    assert_fails(rewritten_too_soon, Race, &["data race", "`shared`"]);
    let wrong_fence = queue.parallel_for_each(domain, |t| {
        data[t] = 1;
        t.barrier.wait_with_tile_static_memory_fence();
        assert_eq!(data[t.tile_origin], 1);
    });
    assert_fails(wrong_fence, Race, &["data race", "`data`"]);
    let across_tiles = queue.parallel_for_each(domain, |t| {
        data[t] = 2;
        t.barrier.wait();
        assert_eq!(data[0], 2);
    });
    assert_fails(across_tiles, Race, &["work-item [0]", "work-item [4]"]);
    Ok(())
}

#[test]
#[kernel]
fn reads_before_any_write_are_found() -> amp::Result<()> {
    let (queue, mut data) = (queue("ref"), [1; 8]);
    let view = ArrayViewMut::from_slice(&mut data)?;
    let from_the_last_tile = queue.parallel_for_each(view.extent().tile::<4>(), |t| {
        let shared = tile_static![i32; 4];
        if t.tile[0] == 0 {
            shared[t.local] = 5;
        }
        view[t] = shared[t.local];
    });
    assert_fails(
        from_the_last_tile,
        Uninitialized,
        &["uninitialized read", "`shared`", "work-item [4]"],
    );
    view.section([6], [2])?.discard_data();
    assert_fails(
        queue.parallel_for_each([8], |i| view[i] += 1),
        Uninitialized,
        &["uninitialized read", "`view`", "work-item [6]"],
    );
    view.discard_data();
    queue.parallel_for_each([8], |i| {
        view[i] = 1;
        view[i] += 1;
    })?;
    assert_eq!(view.to_vec()?, [2; 8]);
    Ok(())
}

#[derive(Clone, Copy, Element)]
#[repr(C)]
struct Body {
    position: i32,
    forces: [i32; 2],
}

#[test]
#[kernel]
fn items_may_share_an_element_by_its_fields() -> amp::Result<()> {
    let mut data = [1, 2, 3].map(|position| Body { position, forces: [0; 2] });
    let bodies = ArrayViewMut::from_slice(&mut data)?;
    queue("ref").parallel_for_each([3, 2], move |i| {
        bodies[i[0]].forces[i[1] as usize] =
            (0..3).map(|other| bodies[other].position).sum::<i32>() + i[1];
    })?;
    assert_eq!(data.map(|body| body.forces), [[6, 7]; 3]);
    Ok(())
}

#[kernel]
fn look_up<const N: usize>() -> amp::Result<Vec<u32>> {
    let on = crate::devices::queue("ref");
    let out = Array::<u32>::zeros_on(&on, [4])?;
    on.parallel_for_each([4], |i| {
        let mut table = [1; N];
        table[i[0] as usize] = 5;
        out[i] = table[out[i] as usize + 1];
    })?;
    out.to_vec()
}

#[test]
fn ref_has_room_for_a_local_array_larger_than_the_threads_stack() {
    assert_eq!(look_up::<{ 1 << 22 }>(), Ok(vec![1, 5, 1, 1]));
}

#[test]
fn ref_launches_from_the_destructor_of_a_thread_local() {
    struct Farewell(std::sync::mpsc::Sender<amp::Result<Vec<u32>>>);
    impl Drop for Farewell {
        fn drop(&mut self) {
            self.0.send(look_up::<4>()).unwrap();
        }
    }
    thread_local!(static FAREWELL: std::cell::OnceCell<Farewell> = const { std::cell::OnceCell::new() });
    let (sender, receiver) = std::sync::mpsc::channel();
    // Its destructor runs after those of the thread-locals that the first launch then makes.
    let thread = std::thread::spawn(|| {
        FAREWELL.with(|farewell| _ = farewell.set(Farewell(sender)));
        look_up::<4>()
    });
    assert_eq!(thread.join().unwrap(), receiver.recv().unwrap());
}
