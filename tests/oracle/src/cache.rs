//! Folders of results that are made once and shared by threads and processes.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::{env, fs, process};

/// `oracle` in Cargo's target folder.
pub(crate) fn root() -> PathBuf {
    let target = env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into());
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap();
    let root = workspace.join(target).join("oracle");
    // Paths in it are parts of keys, so checkouts that link to one folder must spell it alike.
    root.canonicalize().unwrap_or(root)
}

/// The folder that `fill` makes from `inputs`. It is called only if there is no such folder yet.
pub(crate) fn folder(label: &str, inputs: impl Hash, fill: impl FnOnce(&Path)) -> PathBuf {
    let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(inputs);
    fill_once(root().join("cache").join(format!("{label}-{hash:016x}")), fill)
}

/// Threads wait for one another. Processes may both do the work, but a folder gets its name only
/// when it is complete, so none sees half of one.
fn fill_once(folder: PathBuf, fill: impl FnOnce(&Path)) -> PathBuf {
    static LOCKS: Mutex<BTreeMap<PathBuf, Arc<Mutex<()>>>> = Mutex::new(BTreeMap::new());
    let lock = Arc::clone(LOCKS.lock().unwrap().entry(folder.clone()).or_default());
    // After a failure the next caller tries again, and so reports the real cause too.
    let _guard = lock.lock().unwrap_or_else(PoisonError::into_inner);
    if folder.exists() {
        return folder;
    }

    let draft = Draft(PathBuf::from(format!("{}.draft{}", folder.display(), process::id())));
    draft.discard();
    fs::create_dir_all(&draft.0)
        .unwrap_or_else(|error| panic!("cannot create {}: {error}", draft.0.display()));
    fill(&draft.0);
    if let Err(error) = fs::rename(&draft.0, &folder) {
        assert!(folder.exists(), "cannot create {}: {error}", folder.display());
    }
    folder
}

/// A folder that is removed unless it has been renamed.
struct Draft(PathBuf);

impl Draft {
    fn discard(&self) {
        // Usually there is nothing to remove.
        _ = fs::remove_dir_all(&self.0);
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        self.discard();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn a_folder_is_filled_once_and_a_failure_leaves_nothing() {
        let scratch = Draft(env::temp_dir().join(format!("rtlssa-oracle-{}", process::id())));
        let folder = scratch.0.join("result");
        let failure = std::panic::catch_unwind(|| fill_once(folder.clone(), |_| panic!("no GCC")));
        assert!(failure.is_err() && crate::list(&scratch.0).is_empty());

        let calls = AtomicUsize::new(0);
        let seen = crate::parallel_map(&[(); 16], |()| {
            let folder = fill_once(folder.clone(), |draft| {
                calls.fetch_add(1, Ordering::Relaxed);
                fs::write(draft.join("answer"), "42").unwrap();
            });
            crate::read(&folder.join("answer"))
        });
        assert_eq!(seen, [b"42"; 16]);
        assert_eq!(calls.into_inner(), 1);
    }
}
