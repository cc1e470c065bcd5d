//! What happens between passes: verifying the code, and writing it to `AMP_DUMP`.

use std::{
    env,
    fmt::{Debug, Display},
    fs,
    hash::{DefaultHasher, Hash, Hasher},
    path::PathBuf,
};

use amp_core::ir::{Kernel, VERIFIES};

/// A verifier's verdict, which names the rule that is broken.
pub(crate) type Verdict = Result<(), String>;

pub(crate) struct Stages {
    pub(crate) verifies: bool,
    /// The names of those whose text is wanted, with commas between them, or else all.
    pub(crate) wanted: Option<String>,
    /// The name and the text of each so far.
    pub(crate) texts: Vec<(&'static str, String)>,
}

impl Stages {
    pub(crate) fn after(
        &mut self,
        name: &'static str,
        code: &dyn Display,
        verify: impl FnOnce() -> Verdict,
    ) {
        if self.verifies
            && let Err(rule) = verify()
        {
            panic!("the stage `{name}` is invalid: {rule}\n{code}");
        }
        if self.wanted.as_ref().is_none_or(|wanted| wanted.split(',').any(|wanted| wanted == name))
        {
            self.texts.push((name, code.to_string()));
        }
    }

    /// Runs some passes over `kernel` as the build and the environment ask. `keys` are what the code
    /// is specialised for.
    pub(crate) fn run<T>(
        kernel: &Kernel,
        keys: &[&dyn Debug],
        passes: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let directory = env::var_os("AMP_DUMP").filter(|directory| !directory.is_empty());
        let wanted =
            directory.as_ref().map_or(Some(String::new()), |_| env::var("AMP_DUMP_STAGES").ok());
        let mut stages = Self { verifies: VERIFIES, wanted, texts: Vec::new() };
        let result = passes(&mut stages);
        if let Some(directory) = directory.filter(|_| !stages.texts.is_empty()) {
            dump(directory.into(), kernel, keys, &stages.texts);
        }
        result
    }
}

/// The files' name ends in a hash for each key, so a variant's starts with that of its kernel.
fn dump(directory: PathBuf, kernel: &Kernel, keys: &[&dyn Debug], texts: &[(&str, String)]) {
    let name = kernel.name.replace(|character: char| !character.is_alphanumeric(), "_");
    let mut stem = format!("{name}-{}", kernel.location.line);
    let mut header = format!("// `{}` at {}\n", kernel.name, kernel.location);
    let mut hasher = DefaultHasher::new();
    kernel.to_string().hash(&mut hasher);
    for key in keys {
        header += &format!("// {key:?}\n");
        header.hash(&mut hasher);
        stem += &format!("-{:08x}", hasher.finish() as u32);
    }
    for (extension, text) in texts {
        let path = directory.join(format!("{stem}.{extension}"));
        let write = |()| fs::write(&path, format!("{header}\n{text}"));
        if let Err(error) = fs::create_dir_all(&directory).and_then(write) {
            return log::warn!("AMP_DUMP: cannot write {}: {error}", path.display());
        }
    }
}
