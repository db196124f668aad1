//! Folders of the host.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use rc3502_board::disk::Command::{Delete, Flush, Rename, Write};
use rc3502_board::disk::{CAPACITY, Mode, Status};
use rc3502_disk::Folder;

use crate::driver::Driver;

fn listing(folder: &Path) -> Vec<String> {
    let described = fs::read_dir(folder).unwrap().map(|entry| {
        let entry = entry.unwrap();
        format!("{}={}", entry.file_name().display(), fs::read_to_string(entry.path()).unwrap_or_default())
    });
    let mut all: Vec<String> = described.collect();
    all.sort();
    all
}

#[test]
fn the_folder_follows_what_is_durable() {
    let host = tempfile::tempdir().unwrap();
    for name in ["Data", "old", "case"] {
        fs::write(host.path().join(name), name).unwrap();
    }
    fs::set_permissions(host.path().join("Data"), fs::Permissions::from_mode(0o600)).unwrap();
    let files = Folder::load(host.path()).unwrap();
    let mut folder = Folder::holding(host.path(), &files);
    let mut driver = Driver::new(files);
    let [data, old, case] = ["DATA", "old", "case"].map(|name| driver.open(name, Mode::Existing).unwrap());
    driver.tell(Write, data, 4, b"!");
    driver.open("unflushed", Mode::New).unwrap();
    folder.update(driver.disk.files()).unwrap();
    assert_eq!(listing(host.path()), ["Data=Data", "case=case", "old=old"]);

    driver.tell(Flush, data, 0, &[]);
    driver.tell(Delete, old, 0, &[]);
    driver.tell(Rename, case, 0, b"CASE");
    driver.put("new", b"text");
    folder.update(driver.disk.files()).unwrap();
    assert_eq!(listing(host.path()), ["CASE=case", "Data=Data!", "new=text"]);
    assert_eq!(fs::metadata(host.path().join("Data")).unwrap().permissions().mode() & 0o777, 0o600);

    let copy = host.path().join("copies/node");
    Folder::store(&copy, driver.disk.files()).unwrap();
    assert_eq!(listing(&copy), ["CASE=case", "Data=Data!", "new=text", "unflushed="]);
}

#[test]
fn links_lead_nowhere() {
    let host = tempfile::tempdir().unwrap();
    let (inside, outside) = (host.path().join("disk"), host.path().join("outside"));
    fs::create_dir_all(inside.join("folder")).unwrap();
    fs::write(&outside, "untouched").unwrap();
    symlink(&outside, inside.join("link")).unwrap();
    let files = Folder::load(&inside).unwrap();
    let mut folder = Folder::holding(&inside, &files);
    let mut driver = Driver::new(files);
    assert_eq!(driver.open("link", Mode::Existing), Err(Status::NotFound));
    assert_eq!(driver.open("LINK", Mode::Replace), Err(Status::BadName));
    assert_eq!(driver.open("folder", Mode::Replace), Err(Status::BadName));
    // A link that is made during the run is replaced, not followed.
    symlink(&outside, inside.join("late")).unwrap();
    driver.put("late", b"mine");
    folder.update(driver.disk.files()).unwrap();
    assert_eq!(listing(&inside), ["folder=", "late=mine", "link=untouched"]);
}

#[test]
fn a_folder_that_is_no_disk_is_refused() {
    let host = tempfile::tempdir().unwrap();
    let cause = |path: &Path| Folder::load(path).unwrap_err().cause;
    assert_eq!(cause(&host.path().join("missing")), "cannot be read as a disk: no such file or directory");
    fs::File::create(host.path().join("huge")).unwrap().set_len(u64::from(CAPACITY) + 1).unwrap();
    assert_eq!(cause(host.path()), "with `huge`, its files exceed the 64 MiB of a disk");
    fs::write(host.path().join("HUGE"), "").unwrap();
    assert_eq!(
        cause(host.path()),
        "`HUGE` and `huge` would be one file on a disk, where case does not count"
    );
}
