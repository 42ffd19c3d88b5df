//! Times whole processes.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, Instant};

pub const BINARY: &str = env!("CARGO_BIN_EXE_policy-impact");
/// GNU time, which reports peak memory and processor time.
const TIME: &str = "/usr/bin/time";
const RUNS: usize = 5;
/// A command that has taken this long in all is not run again.
const ENOUGH: Duration = Duration::from_secs(4);

pub struct Measured {
    pub time: Duration,
    /// The time on a processor, which other work on the machine hardly changes.
    pub busy: Duration,
    pub megabytes: Option<u64>,
    pub output: Output,
}

pub fn write(folder: &Path, path: &str, text: &str) {
    let path = folder.join(path);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

pub fn on_path(program: &str) -> Option<PathBuf> {
    std::env::split_paths(&std::env::var_os("PATH")?).map(|folder| folder.join(program)).find(|file| file.is_file())
}

pub fn once(folder: &Path, words: &[&str]) -> Measured {
    let usage = tempfile::NamedTempFile::new().unwrap();
    let under_time = [TIME, "-f", "%M %U %S", "-o", usage.path().to_str().unwrap()];
    let has_gnu_time = cfg!(target_os = "linux") && Path::new(TIME).exists();
    let words = [if has_gnu_time { &under_time[..] } else { &[] }, words].concat();
    let start = Instant::now();
    let output = Command::new(words[0]).args(&words[1..]).current_dir(folder).output().unwrap();
    let time = start.elapsed();
    let printed = fs::read_to_string(usage.path()).unwrap();
    let figures = printed.lines().last().unwrap_or_default().split(' ').filter_map(|figure| figure.parse().ok());
    let (megabytes, busy) = match figures.collect::<Vec<f64>>()[..] {
        [kilobytes, user, system] => (Some(kilobytes as u64 / 1024), Duration::from_secs_f64(user + system)),
        _ => (None, time),
    };
    Measured { time, busy, megabytes, output }
}

/// Prints a table row for the median run.
pub fn row(label: &str, folder: &Path, words: &[&str]) -> Measured {
    let (start, mut runs) = (Instant::now(), Vec::new());
    while runs.len() < RUNS && start.elapsed() < ENOUGH {
        runs.push(once(folder, words));
    }
    runs.sort_by_key(|run| run.time);
    let median = runs.swap_remove(runs.len() / 2);
    let memory = median.megabytes.map_or("?".into(), |megabytes| format!("{megabytes} MB"));
    let printed = String::from_utf8_lossy(&median.output.stdout);
    let answer: String =
        printed.lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default().chars().take(70).collect();
    println!("| {label} | {:.3} s | {memory} | {} | {answer} |", median.time.as_secs_f64(), median.output.status);
    median
}
