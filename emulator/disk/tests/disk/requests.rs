//! Requests, limits and crashes.

use std::collections::BTreeSet;

use rc3502_board::Cycles;
use rc3502_board::disk::Command::{Close, Delete, Flush, Read, Rename, Resize, Size, Write};
use rc3502_board::disk::{CAPACITY, MAX_FILES, Mode, Status};
use rc3502_disk::Files;

use crate::driver::{Driver, seeded};

fn empty() -> Driver {
    Driver::new(Files::default())
}

#[test]
fn a_file_is_a_row_of_bytes_and_clones_keep_theirs() {
    let (mut driver, mut below) = (empty(), seeded(1));
    let file = driver.open("f", Mode::New).unwrap();
    let (mut model, mut earlier) = (Vec::new(), Vec::new());
    for step in 0..1500 {
        let mut place = || [below(20_000), below(5) * 4096][below(2) as usize] as usize;
        let (at, count) = (place(), place() / 2);
        match below(4) {
            0 => {
                driver.tell(Resize, file, at as u32, &[]);
                model.resize(at, 0);
            }
            1 if count > 0 => {
                let bytes: Vec<u8> = (0..count).map(|index| (index + step) as u8).collect();
                driver.tell(Write, file, at as u32, &bytes);
                model.resize(model.len().max(at + count), 0);
                model[at..at + count].copy_from_slice(&bytes);
            }
            _ => {
                let expected = &model[at.min(model.len())..(at + count).min(model.len())];
                assert_eq!(driver.call(Read, file, at as u32, &vec![0; count]).unwrap().bytes, expected);
            }
        }
        assert_eq!(driver.call(Size, file, 0, &[]).unwrap().size as usize, model.len());
        if step % 100 == 0 {
            earlier.push((driver.clone(), model.clone()));
        }
    }
    earlier.into_iter().for_each(|(driver, model)| assert_eq!(driver.contents("f"), Some(model)));
}

#[test]
fn names_keep_their_case_and_match_without_it() {
    let mut driver = empty();
    assert_eq!(driver.open("Blåbær.txt", Mode::Existing), Err(Status::NotFound));
    assert_eq!(driver.disk.missed(), Some("Blåbær.txt"));
    let file = driver.put("Blåbær.txt  \0", b"jam");
    assert_eq!(driver.open("BLÅBÆR.TXT", Mode::Keep), Ok(file));
    assert_eq!(driver.open("blåbær.txt", Mode::New), Err(Status::Exists));
    assert_eq!(driver.disk.files().find("blåbær.TXT").unwrap().name(), Some("Blåbær.txt"));
    for bad in ["", "  ", ".", "..", "../x", "/etc/x", "a\\b", "a\0b", "a\nb", &"n".repeat(65)] {
        assert_eq!(driver.open(bad, Mode::Replace), Err(Status::BadName), "{bad:?}");
        assert_eq!(driver.call(Rename, file, 1, bad.as_bytes()).err(), Some(Status::BadName), "{bad:?}");
    }
}

#[test]
fn renaming_replaces_only_if_it_may() {
    let mut driver = empty();
    let (old, new) = (driver.put("log", b"old"), driver.open("", Mode::Temporary).unwrap());
    driver.tell(Write, new, 0, b"new");
    assert_eq!(driver.call(Rename, new, 0, b"LOG").err(), Some(Status::Exists));
    driver.tell(Rename, new, 1, b"LOG");
    assert_eq!(driver.call(Size, old, 0, &[]).err(), Some(Status::NotFound));
    driver.disk.power_off(|_| 0);
    assert_eq!(driver.contents("log"), Some(b"new".to_vec()));
}

#[test]
fn a_full_disk_refuses_and_changes_nothing() {
    let mut driver = empty();
    let [large, small] = ["large", "small"].map(|name| driver.open(name, Mode::New).unwrap());
    driver.tell(Resize, large, CAPACITY - 4, &[]);
    assert_eq!(driver.call(Write, small, 0, b"12345").err(), Some(Status::Full));
    assert_eq!(driver.call(Write, small, u32::MAX, b"1").err(), Some(Status::Full));
    assert_eq!(driver.contents("small"), Some(Vec::new()));
    driver.tell(Write, small, 0, b"1234");
    // A crash could still bring the large file back.
    driver.tell(Resize, large, 0, &[]);
    assert_eq!(driver.call(Write, small, 4, b"5").err(), Some(Status::Full));
    driver.tell(Flush, large, 0, &[]);
    driver.tell(Write, small, 4, b"5");

    let temporary: Vec<u16> = (2..MAX_FILES).map(|_| driver.open("", Mode::Temporary).unwrap()).collect();
    assert_eq!(driver.open("one more", Mode::New), Err(Status::TooManyFiles));
    driver.tell(Close, temporary[0], 0, &[]);
    assert!(!temporary.contains(&driver.open("one more", Mode::New).unwrap()));
}

#[test]
fn a_crash_keeps_what_was_flushed_and_a_start_of_the_rest() {
    let mut driver = empty();
    let log = driver.put("log", b"abc");
    driver.tell(Write, log, 3, b"de");
    driver.tell(Write, log, 5, b"fg");
    let (gone, fresh) = (driver.put("gone", b"x"), driver.open("fresh", Mode::New).unwrap());
    driver.tell(Delete, gone, 0, &[]);
    driver.tell(Write, fresh, 0, b"1");
    driver.open("", Mode::Temporary).unwrap();
    // Not done when the power goes.
    driver.submit(0x100, Flush, log, 0, &[]);
    let (mut logs, mut fresh_files) = (BTreeSet::new(), BTreeSet::new());
    for seed in 0..200 {
        let mut crashed = driver.clone();
        crashed.disk.power_off(seeded(seed));
        assert_eq!((crashed.contents("gone"), crashed.disk.next_deadline()), (None, Cycles::NEVER));
        assert!(crashed.disk.files().iter().all(|file| file.name().is_some() && file.is_durable()));
        logs.insert(crashed.contents("log").unwrap());
        fresh_files.insert(crashed.contents("fresh"));
    }
    assert_eq!(logs, (3..=7).map(|length| b"abcdefg"[..length].to_vec()).collect());
    assert_eq!(fresh_files, [None, Some(vec![]), Some(vec![b'1'])].into());
}

#[test]
fn requests_take_their_time_in_order_and_touch_no_memory_meanwhile() {
    let mut driver = empty();
    let file = driver.put("f", b"data");
    let start = driver.now;
    driver.submit(0x100, Flush, file, 0, &[]);
    driver.submit(0x200, Size, file, 0, &[]);
    driver.submit(0x300, Read, file, 0, &[7; 100]);
    // The same segment again: its process has been removed, and another made there.
    driver.submit(0x200, Write, file, 4, &[7; 100]);
    let done = [(); 3].map(|()| (driver.wait(), (driver.now - start).as_micros()));
    assert_eq!(done, [(0x100, 2200), (0x300, 2500), (0x200, 2800)]);
    assert!(!driver.disk.interrupt());
    assert_eq!(driver.memory.read_byte(0x50000), 7);
    assert_eq!(driver.collect(0x300).unwrap().bytes, b"data");
}
