//! Runs a test in a process of its own, for what is process-wide: the default accelerator, the
//! environment, the heap's size, standard output and the loss of a device.

use std::{env, process::Command};

const CASE: &str = "AMP_TEST_CASE";

/// What a child process has printed.
pub(crate) struct Printed {
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

/// Runs the calling test again in a child process with `AMP_DEFAULT_ACCELERATOR` set to `default`.
/// There, the call with the same `default` runs `body`, and every call gives `None`.
///
/// `test` is the test's module path and name.
pub(crate) fn run(
    test: &str,
    default: Option<&str>,
    body: impl FnOnce() -> amp::Result<()>,
) -> Option<Printed> {
    let case = format!("{default:?}");
    if let Ok(wanted) = env::var(CASE) {
        if wanted == case {
            body().unwrap();
        }
        return None;
    }
    let (_, name) = test.split_once("::").expect("a module path starts with the crate");
    let mut command = Command::new(env::current_exe().unwrap());
    command.args([name, "--exact", "--nocapture", "--include-ignored"]).env(CASE, &case);
    match default {
        Some(path) => command.env("AMP_DEFAULT_ACCELERATOR", path),
        None => command.env_remove("AMP_DEFAULT_ACCELERATOR"),
    };
    let output = command.output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(String::from_utf8).map(Result::unwrap);
    let passed = output.status.success() && stdout.contains(" 1 passed");
    assert!(passed, "with the default {case}, {}:\n{stdout}\n{stderr}", output.status);
    Some(Printed { stdout, stderr })
}

/// [`run`], given the name of the calling test.
macro_rules! in_child {
    ($test:ident, $default:expr, $body:expr) => {
        $crate::child::run(concat!(module_path!(), "::", stringify!($test)), $default, $body)
    };
}

pub(crate) use in_child;
