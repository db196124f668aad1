//! The near heap, against a list of the blocks that should be alive.

use rc3502_runtime::heap_status::{DISPOSED, INVALID, NIL, OK, WRONG_SIZE};

use crate::machine::{HEAP_START, Machine};
use crate::numbers::{Random, rounds};

struct Heap(Machine);

impl Heap {
    fn empty() -> Heap {
        Heap(Machine::new(&[
            "heap_new",
            "heap_dispose",
            "heap_check",
            "heap_size",
            "heap_available",
            "heap_count",
        ]))
    }

    fn call(&mut self, operation: &str, arguments: &[u16]) -> u16 {
        let arguments: Vec<u32> = arguments.iter().map(|&word| word.into()).collect();
        self.0.call(&format!("heap_{operation}"), &arguments)[0] as u16
    }
}

#[test]
fn blocks_keep_their_bytes_and_all_memory_comes_back() {
    for seed in 0..rounds(3) as u64 {
        let (mut heap, mut random) = (Heap::empty(), Random(seed));
        let at_first = heap.call("available", &[]);
        let mut alive: Vec<(u16, Vec<u8>)> = Vec::new();
        for step in 0..6000 {
            let is_filling = step / 1000 % 2 == 0;
            if alive.is_empty() || random.below(10) < if is_filling { 8 } else { 3 } {
                let limit = [10, 70, 70, 1500][random.below(4) as usize];
                let size = random.below(limit) as u16;
                let block = heap.call("new", &[size]);
                if block == 0 {
                    assert_eq!(heap.call("count", &[size]), 0);
                    continue;
                }
                assert_eq!(heap.call("size", &[block]), size.max(1).next_multiple_of(2));
                let bytes = vec![random.bits() as u8; size.into()];
                heap.0.write(block, &bytes);
                alive.push((block, bytes));
            } else {
                let (block, bytes) = alive.swap_remove(random.below(alive.len() as u64) as usize);
                assert_eq!(heap.call("dispose", &[block, bytes.len() as u16]) as i16, OK);
                assert_eq!(heap.0.read(block, bytes.len()), bytes, "even a freed block is as it was");
                assert_eq!(heap.call("check", &[block]) as i16, DISPOSED);
            }
        }
        for (block, bytes) in alive {
            assert_eq!(heap.0.read(block, bytes.len()), bytes);
            assert_eq!(heap.call("dispose", &[block, 0xFFFF]) as i16, OK);
        }
        assert_eq!(heap.call("available", &[]), at_first);
    }
}

#[test]
fn the_count_is_how_many_blocks_fit() {
    let mut heap = Heap::empty();
    let blocks: Vec<u16> = (0..300).map(|_| heap.call("new", &[100])).collect();
    for (_, &block) in blocks.iter().enumerate().filter(|(index, _)| index % 3 != 0) {
        heap.call("dispose", &[block, 100]);
    }
    let promised = heap.call("count", &[30]);
    let made = (0..).take_while(|_| heap.call("new", &[30]) != 0).count();
    assert_eq!(made, promised.into());
}

#[test]
fn bad_pointers_are_told_apart() {
    let mut heap = Heap::empty();
    assert_eq!([0, 1, HEAP_START + 200].map(|p| heap.call("check", &[p]) as i16), [NIL, INVALID, INVALID]);
    let [first, second] = [10, 10].map(|size| heap.call("new", &[size]));
    assert_eq!(
        [0, 1, 2, 0x9000, first].map(|p| heap.call("check", &[p]) as i16),
        [NIL, INVALID, INVALID, INVALID, OK]
    );
    assert_eq!(heap.call("dispose", &[first, 12]) as i16, WRONG_SIZE);
    for block in [first, second] {
        assert_eq!([(); 2].map(|()| heap.call("dispose", &[block, 10]) as i16), [OK, DISPOSED]);
    }
    assert_eq!([0xFFFF, 0xFFFD, 0xF000].map(|size| heap.call("new", &[size])), [0; 3]);
}
